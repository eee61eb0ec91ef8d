package server

import (
	"net"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// loopReadBytes is the most that one client's turn reads.
	loopReadBytes = 64 << 10

	// reschedulePeriod keeps the loop under the 10 ms after which the runtime takes a goroutine for a hog.
	// It would then move the loop to another thread, and poll every 20 µs for a while.
	reschedulePeriod = 8 * time.Millisecond
)

// eventLoop serves all plain connections on one goroutine. A batch of requests costs one read and one
// write, and a round of all the clients that are ready costs one epoll_wait.
//
// Go's own poller adds a failed read to each batch. gnet adds an empty epoll_wait and wakes a second
// thread whenever it runs out of work. Either costs more CPU than Valkey without pipelining.
type eventLoop struct {
	server  *Server
	poller  *poller
	sockets map[int32]*socket
	// One input and one reply buffer serve every client, so an idle one holds neither.
	input, spare []byte
	done         chan struct{}

	// Other goroutines, and the loop itself, leave work here for the end of a round.
	mutex    sync.Mutex
	errands  []func()
	sleeping bool
	stopping bool
}

// giveToLoop reports whether the loop has taken conn. It takes only bare sockets, because it bypasses
// whatever a wrapper would do.
func (s *Server) giveToLoop(conn net.Conn) bool {
	switch conn.(type) {
	case *net.TCPConn, *net.UnixConn:
		s.loopOnce.Do(s.startLoop)
		l := s.loop.Load()
		return l != nil && l.adopt(conn)
	}
	return false
}

func (s *Server) startLoop() {
	p, err := newPoller()
	if err != nil {
		s.Logger().Warn("serving without the event loop, which costs more CPU", "error", err)
		return
	}
	l := &eventLoop{server: s, poller: p, sockets: map[int32]*socket{}, input: make([]byte, loopReadBytes), done: make(chan struct{})}
	s.loop.Store(l)
	go l.run()
}

func (l *eventLoop) run() {
	defer close(l.done)
	defer l.poller.close()
	onlyProcessor := runtime.GOMAXPROCS(0) == 1
	rescheduled := time.Now()
	var errands []func()
	for stopping := false; !stopping; {
		// The scheduler can take 10 ms to notice that we sleep on the only processor.
		if onlyProcessor || time.Since(rescheduled) > reschedulePeriod {
			runtime.Gosched()
			rescheduled = time.Now()
		}
		events := l.poller.ready(l.trySleep())
		errands, stopping = l.takeErrands(errands[:0])
		for _, event := range events {
			if s := l.sockets[event.Fd]; s != nil {
				s.handle(event.Events)
			}
		}
		for _, errand := range errands {
			errand()
		}
		clear(errands)
	}
	for _, s := range l.sockets {
		s.handle(unix.EPOLLOUT) // The last replies get one chance.
		s.close()
	}
}

// trySleep reports whether the loop may sleep. If so, whoever brings it work will wake it.
func (l *eventLoop) trySleep() bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.sleeping = len(l.errands) == 0 && !l.stopping
	return l.sleeping
}

func (l *eventLoop) takeErrands(empty []func()) (errands []func(), stopping bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	errands, l.errands, l.sleeping = l.errands, empty, false
	return errands, l.stopping
}

// post has the loop run errand once it has served the clients that are ready now. It never blocks.
func (l *eventLoop) post(errand func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.errands = append(l.errands, errand)
	l.rouse()
}

func (l *eventLoop) rouse() {
	if l.sleeping {
		l.sleeping = false
		l.poller.interrupt()
	}
}

// afterRound returns a channel that is closed when the loop has served the clients that are ready now.
func (l *eventLoop) afterRound() <-chan struct{} {
	done := make(chan struct{})
	l.post(func() { close(done) })
	return done
}

// stop closes every connection. Nothing may be adopted from then on.
func (l *eventLoop) stop() {
	l.mutex.Lock()
	l.stopping = true
	l.rouse()
	l.mutex.Unlock()
	<-l.done
}
