package persist

import (
	"github.com/mayfly/mayfly/internal/persist/record"
	"github.com/mayfly/mayfly/internal/vfs"
	"github.com/mayfly/mayfly/keyspace"
)

// appendLog is the log's side under the engine's lock. It listens to the
// engine, makes a record of each transaction, and hands them to the writer.
type appendLog struct {
	dir    vfs.Dir
	engine *keyspace.Engine
	writer *logWriter

	active      bool
	provisional bool // See segment.
	batch       record.Builder
	await       uint64 // The position that the batch's replies must wait for.
	fileBytes   int64  // The size of the open log, once all that was handed over is written.
	totalBytes  int64  // The same for the records of every log so far.
}

// Effect implements [keyspace.Listener].
func (l *appendLog) Effect(effect *keyspace.Effect) { l.batch.Add(effect) }

// Commit implements [keyspace.Listener].
func (l *appendLog) Commit() { l.batch.Seal() }

func (l *appendLog) handOver() {
	records := l.batch.Sealed()
	if len(records) == 0 {
		return
	}
	l.await = max(l.await, l.writer.append(records))
	l.fileBytes += int64(len(records))
	l.totalBytes += int64(len(records))
	l.batch.DropSealed()
}

// isEmpty reports whether nothing has changed since the open log began.
func (l *appendLog) isEmpty() bool { return l.active && l.fileBytes == headerBytes }

// create begins a new log file.
func (l *appendLog) create(h header, provisional bool) {
	h.Magic = logMagic
	l.begin(&segment{generation: h.Point.Generation, provisional: provisional, file: logFile{tail: h.encode()}})
}

// resume goes on with a log file that is durable and has the given size.
func (l *appendLog) resume(generation uint64, size int64) {
	l.begin(&segment{generation: generation, file: logFile{stage: logNamed, synced: size}})
}

func (l *appendLog) begin(s *segment) {
	s.file.dir, s.file.name = l.dir, logName(s.generation)
	l.fileBytes, l.provisional = s.file.synced+int64(len(s.file.tail)), s.provisional
	l.writer.begin(s)
	if !l.active {
		l.engine.Subscribe(l)
		l.active = true
	}
}

func (l *appendLog) stop() {
	if l.active {
		l.handOver()
		l.writer.begin(nil)
		l.engine.Unsubscribe(l)
		l.active, l.provisional = false, false
	}
}
