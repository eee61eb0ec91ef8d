package command

import (
	"errors"
	"io"
	"net"
)

// Durability is what a core needs of whatever keeps its data on disk.
// Its methods are called with the lock held.
type Durability interface {
	// WriteRefusal returns the reason why writes cannot be taken now, or nil.
	WriteRefusal() error
	// Hold is called after a client has run writes, before their replies leave. If it returns true,
	// the client waits until release is called: once, and without the lock. An error there means
	// that the writes did not reach the disk, and replaces their replies.
	Hold(release func(error)) bool
	// PrepareShutdown makes the data safe. An error keeps the server running.
	PrepareShutdown(mode SaveMode) error
}

// SetDurability connects the core to a disk.
func (c *Core) SetDurability(d Durability) { c.durability = d }

func errDisk(cause error) error { return replyError("MISCONF " + cause.Error()) }

// heldReplies tracks the replies that may not leave before the disk has their writes.
type heldReplies struct {
	writes  []span // Where they lie in the client's buffer.
	urgent  bool   // The buffer is too full to gather more.
	waiting bool
	release func(error) // Client.releaseReplies, bound once because binding allocates.
}

type span struct{ start, end int }

func (h *heldReplies) note(start, end int) { h.writes = append(h.writes, span{start, end}) }

// unconfirmed reports whether there are writes that can wait for more to join them.
func (h *heldReplies) unconfirmed() bool { return len(h.writes) > 0 && !h.urgent }

func (h *heldReplies) clear() {
	const keptSpans = keptBufferBytes / 16
	if h.writes = h.writes[:0]; cap(h.writes) > keptSpans {
		h.writes = nil
	}
	h.urgent, h.waiting = false, false
}

// holdReplies reports whether the client's output must wait for the disk.
func (c *Client) holdReplies() bool {
	h := &c.held
	if !h.waiting && len(h.writes) > 0 && !c.core.stopped {
		if h.release == nil {
			h.release = c.releaseReplies
		}
		h.waiting = c.core.durability.Hold(h.release)
	}
	if !h.waiting {
		h.clear()
	}
	return h.waiting
}

func (c *Client) releaseReplies(failure error) {
	c.core.Lock()
	defer c.core.Unlock()
	if failure != nil {
		replies, at := c.req.Buf, 0
		c.req.Buf = nil
		for _, write := range c.held.writes {
			c.req.Buf = append(c.req.Buf, replies[at:write.start]...)
			if at = write.end; write.end > write.start {
				c.replyError(errDisk(failure))
			}
		}
		c.req.Buf = append(c.req.Buf, replies[at:]...)
	}
	c.held.clear()
	c.wake()
}

// backgroundJob is the rest of a command, which runs on its own goroutine while its client waits.
type backgroundJob struct {
	client *Client
	silent bool          // CLIENT REPLY has turned its output off.
	served chan struct{} // Filled when the client's output may have drained.
}

// background finishes the command off the event loop. Work runs without the lock, even if the client
// has gone, and writes raw RESP. A handler inside EXEC must not call it.
func (r *request) background(work func(w io.Writer)) {
	c := r.client
	job := &backgroundJob{client: c, silent: c.replies != repliesOn, served: make(chan struct{}, 1)}
	c.job = job
	go func() {
		work(job)
		c.core.Lock()
		defer c.core.Unlock()
		c.job = nil
		c.wake()
	}()
}

// Write blocks while the client is behind in reading, and fails once it has gone.
func (j *backgroundJob) Write(p []byte) (int, error) {
	c := j.client
	c.core.Lock()
	defer c.core.Unlock()
	for c.ending == open && c.unsent+len(c.req.Buf) > pauseAtUnsentBytes {
		c.core.Unlock()
		<-j.served
		c.core.Lock()
	}
	if c.ending != open {
		return 0, net.ErrClosed
	}
	if !j.silent {
		c.req.Buf = append(c.req.Buf, p...)
		c.wake()
	}
	return len(p), nil
}

func (j *backgroundJob) notify() {
	if j != nil {
		Signal(j.served)()
	}
}

// Health returns nil if the core is running and its disk, if any, takes writes.
func (c *Core) Health() error {
	if c.stopped {
		return errors.New("the server has shut down")
	}
	return c.admitWrite(write)
}
