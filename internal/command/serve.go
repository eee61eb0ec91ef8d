package command

import "github.com/tidwall/redcon"

// Next tells a transport what to do once it has sent what [Client.Serve] returned.
type Next uint8

const (
	// Read means that all input is answered. Serve again when more comes, or on Wake.
	Read Next = iota
	// Wait means that work is left but cannot go on yet. Keep reading, and serve again on Wake
	// or when output has drained.
	Wait
	// Again means that work is left. Serve again once other clients have had a turn.
	Again
	// Finish means close the connection once all output is sent.
	Finish
	// Abort means close it now.
	Abort
)

// backlogBytesPerTurn is how much waiting input one turn runs, on top of what has just come.
const backlogBytesPerTurn = 64 << 10

// Serve runs the requests that in completes, and returns the bytes to send. Unsent is how many bytes
// from earlier calls the transport still holds. In is not kept. The caller gives up the buffer
// spare, which may be nil, and owns out; passing each out as the next spare avoids all allocation.
func (c *Client) Serve(in []byte, unsent int, spare []byte) (out []byte, next Next) {
	c.woken = true // Whatever happens to the client during its own turn is seen below.
	if len(c.req.Buf) == 0 {
		c.req.Buf = spare[:0]
	}
	c.core.clock.startBatch()
	c.req.now = c.core.clock.lastUnixMilli()
	if len(in) > 0 && c.ending == open || unsent != c.unsent {
		c.activeMs = c.req.now
	}
	c.unsent = unsent
	if len(in) > 0 {
		c.bytesIn += uint64(len(in))
		c.core.stats.bytesIn += uint64(len(in))
		c.core.stats.reads++
	}

	c.deliverPushes()
	next = c.consume(in)
	c.checkOutputLimit(c.req.now)
	c.woken = false
	c.job.notify()

	switch {
	case c.ending == atOnce:
		return nil, Abort
	case next == Again && c.held.unconfirmed():
		return nil, Again // One fsync will do for the whole backlog.
	case c.holdReplies():
		return nil, Wait
	case c.ending == afterReply:
		next = Finish
	}
	out, c.req.Buf = c.req.Buf, nil
	if len(out) > 0 {
		c.activeMs = c.req.now
		c.bytesOut += uint64(len(out))
		c.core.stats.bytesOut += uint64(len(out))
		c.core.stats.writes++
	}
	return out, next
}

// consume runs what it can of the backlog and in, and keeps the rest. Usually there is no backlog,
// and requests are run where they lie in the transport's buffer.
func (c *Client) consume(in []byte) Next {
	quota := len(in) + backlogBytesPerTurn
	var used int
	var next Next
	if n := c.backlog.len(); 0 < n && n <= keptBufferBytes && len(in) <= backlogBytesPerTurn {
		// A read has cut a request in two. Joining the halves in the client's own buffer would allocate.
		c.core.joined = append(append(c.core.joined[:0], c.backlog.bytes()...), in...)
		in = c.core.joined
		c.backlog.drop(n)
	}
	if c.backlog.len() == 0 {
		used, next = c.runRequests(in, quota)
		c.backlog.add(in[used:])
	} else {
		c.backlog.add(in)
		used, next = c.runRequests(c.backlog.bytes(), quota)
		c.backlog.drop(used)
	}
	c.core.lookahead.clear()
	c.parser.Release()
	c.req.args = nil
	if c.ending != open {
		c.backlog = inputQueue{}
	}
	c.checkInputLimit()
	return next
}

func (c *Client) runRequests(in []byte, quota int) (used int, next Next) {
	for c.ending == open {
		switch {
		case c.held.waiting || c.job != nil:
			return used, Wait
		case used == len(in):
			return used, Read
		case used >= quota:
			return used, Again
		case c.unsent+len(c.req.Buf) > pauseAtUnsentBytes && c.pausesForOutput():
			if c.unsent > 0 {
				return used, Wait
			}
			c.held.urgent = true
			return used, Again
		}
		req, err := c.nextRequest(in[used:])
		if err != nil {
			c.replyError(err)
			c.core.log.Debug("closing a client", "client", c.id, "addr", c.peer.Addr, "cause", err)
			c.end(afterReply)
		}
		if req.size == 0 {
			break
		}
		used += req.size
		if len(req.args) > 0 {
			c.run(req.args, req.named)
			c.deliverPushes()
		}
	}
	return used, Read
}

// deliverPushes moves waiting messages behind the replies, unless one is still being written.
func (c *Client) deliverPushes() {
	if len(c.pushes.Buf) > 0 && c.job == nil {
		c.req.Buf = append(c.req.Buf, c.pushes.Buf...)
		c.pushes.Buf = emptied(c.pushes.Buf)
	}
}

// Detach gives a client whose connection has ended a new way to be woken, so that the transport can
// run the requests that it had already received. It reports whether there may be any.
func (c *Client) Detach(wake func()) bool {
	c.peer.Wake, c.woken = wake, false
	return c.backlog.len() > 0 && c.ending == open && c.job == nil
}

// Do runs one command for a caller without a transport, and returns the raw reply with any pushed
// messages. With no arguments it returns just those. It takes the lock itself.
func (c *Client) Do(args ...[]byte) []byte {
	in := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		in = redcon.AppendBulk(in, arg)
	}
	woken := make(chan struct{}, 1)
	var reply []byte
	for {
		c.core.Lock()
		c.peer.Wake = Signal(woken)
		out, next := c.Serve(in, 0, nil)
		c.core.Unlock()
		in, reply = nil, append(reply, out...)
		if next == Wait {
			<-woken
		} else if next != Again {
			return reply
		}
	}
}

// Signal returns a function that fills ch, which has room for one, without ever blocking.
func Signal(ch chan<- struct{}) func() {
	return func() {
		select {
		case ch <- struct{}{}:
		default:
		}
	}
}
