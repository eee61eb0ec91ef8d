package persist

import (
	"slices"
	"sync"
	"time"

	"github.com/mayfly/mayfly/internal/persist/record"
)

// logWriter carries records to the log files on its own goroutine. While it
// waits for one sync, the records for the next gather: that is group commit.
//
// It never takes the engine's lock, so the holder of that lock may wait for it.
// A position counts the bytes appended since it started, across files.
type logWriter struct {
	progressed func() // Called when synced or err may have changed.
	wake       chan struct{}

	mu       sync.Mutex
	passed   sync.Cond  // Signals the end of a pass.
	queue    []*segment // Oldest first. Only the last can be open.
	policy   SyncPolicy
	appended uint64
	wanted   uint64 // Someone waits for a sync up to here.
	synced   uint64
	err      error // Why the last pass failed.
	// Flush counts its requests, and a pass those that it has served.
	flushes, flushed uint64

	spare     []byte    // The goroutine's own.
	dirtyTime time.Time // Also: when the oldest unsynced bytes were written, if any were.
}

// segment is a log file's place in the queue.
type segment struct {
	file       logFile // The goroutine's own.
	generation uint64
	pending    []byte
	end        uint64 // The position after pending.
	// provisional means that the log goes on from no other, and its snapshot is
	// not on disk yet. Until it is, the log keeps its temporary name.
	provisional bool
	closed      bool // No more records will come.
	needless    bool // A snapshot holds all of it, or its own snapshot failed.
}

func newLogWriter(policy SyncPolicy, progressed func()) *logWriter {
	w := &logWriter{policy: policy, progressed: progressed, wake: make(chan struct{}, 1)}
	w.passed.L = &w.mu
	return w
}

// signal wakes the goroutine that reads a channel with room for one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// update changes the shared state and has the goroutine look at it.
func (w *logWriter) update(change func()) {
	w.mu.Lock()
	change()
	w.mu.Unlock()
	signal(w.wake)
}

func (w *logWriter) setPolicy(policy SyncPolicy) { w.update(func() { w.policy = policy }) }

// begin closes the open log, and sends later records to next, if that is not nil.
func (w *logWriter) begin(next *segment) {
	w.update(func() {
		if len(w.queue) > 0 {
			last := w.queue[len(w.queue)-1]
			last.closed = true
			last.needless = last.needless || last.provisional
		}
		if next != nil {
			next.end = w.appended
			w.queue = append(w.queue, next)
		}
	})
}

// append queues records. It returns the position that must be synced before
// their writers may be answered, or 0 if they need not wait.
func (w *logWriter) append(records []byte) (await uint64) {
	w.update(func() {
		open := w.queue[len(w.queue)-1]
		w.appended += uint64(len(records))
		open.pending, open.end = append(open.pending, records...), w.appended
		if w.policy == SyncAlways || w.appended-w.synced > logHoldBytes {
			w.wanted, await = w.appended, w.appended
		}
	})
	return await
}

// snapshotSaved says that the snapshot of a generation is durable.
func (w *logWriter) snapshotSaved(generation uint64) {
	w.update(func() {
		for _, s := range w.queue {
			s.needless = s.needless || s.generation < generation
			s.provisional = s.provisional && s.generation != generation
		}
	})
}

// flush waits until everything appended is durable, or an attempt at that has failed.
func (w *logWriter) flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flushes++
	signal(w.wake)
	for request := w.flushes; w.flushed < request; {
		w.passed.Wait()
	}
	return w.err
}

func (w *logWriter) state() (synced, unsynced uint64, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.synced, w.appended - w.synced, w.err
}

func (w *logWriter) run(stop <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-stop:
			w.closeFiles()
			return
		case <-w.wake:
		case <-timer.C:
		}
		if wait := w.pass(); wait > 0 {
			timer.Reset(wait)
		}
	}
}

// pass works through the queue, and returns how soon it must run again unasked.
func (w *logWriter) pass() (wait time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	flushes, wanted, synced, failed := w.flushes, w.wanted, w.synced, w.err != nil
	var err error
	for more := true; more && len(w.queue) > 0 && err == nil; {
		more, err = w.advance(w.queue[0], failed || flushes > w.flushed)
	}
	w.err, w.flushed = err, flushes
	w.passed.Broadcast()
	if failed || err != nil || w.synced > synced && max(wanted, w.wanted) > synced {
		w.progressed()
	}
	switch {
	case err != nil:
		return tickInterval
	case w.policy == SyncEverySecond && !w.dirtyTime.IsZero():
		return max(1, syncInterval-time.Since(w.dirtyTime))
	}
	return 0
}

// advance writes what the oldest log has pending, and reports whether that log
// is finished. It releases the mutex meanwhile.
func (w *logWriter) advance(s *segment, mustSync bool) (finished bool, err error) {
	records, end, closed, needless := s.pending, s.end, s.closed, s.needless
	s.pending, w.spare = w.spare, nil
	mustPublish := !s.provisional && s.file.stage != logNamed
	mustSync = mustSync || closed || mustPublish || w.wanted > w.synced || end-w.synced >= logSyncBytes ||
		w.policy == SyncEverySecond && !w.dirtyTime.IsZero() && time.Since(w.dirtyTime) >= syncInterval

	w.mu.Unlock()
	if needless {
		s.file.discard()
	} else if err = s.file.add(records, mustSync, mustPublish); err == nil && closed {
		s.file.close()
	}
	w.mu.Lock()

	w.spare = record.Reuse(records)
	switch {
	case err != nil:
		return false, err
	case mustSync || needless:
		w.synced, w.dirtyTime = end, time.Time{}
	case w.dirtyTime.IsZero() && end > w.synced:
		w.dirtyTime = time.Now()
	}
	if closed {
		w.queue = slices.Delete(w.queue, 0, 1)
	}
	return closed, nil
}

func (w *logWriter) closeFiles() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, s := range w.queue {
		s.file.close()
	}
}
