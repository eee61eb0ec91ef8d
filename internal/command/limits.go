package command

import (
	"github.com/mayfly/mayfly/internal/config"
	"github.com/mayfly/mayfly/internal/process"
	"github.com/mayfly/mayfly/keyspace"
)

const (
	// pauseAtUnsentBytes is how far a client without an output limit may fall behind in reading
	// before its requests wait. Its input is still taken, so a client that sends a long pipeline
	// before it reads does not deadlock, and one that never reads costs only what it has sent.
	pauseAtUnsentBytes = 1 << 20

	// maxInputBytesBeforeAuth replaces client-query-buffer-limit until a client gives the password.
	maxInputBytesBeforeAuth = 1 << 20
	// maxOutputBytesBeforeAuth does the same for client-output-buffer-limit.
	maxOutputBytesBeforeAuth = 64 << 10

	// askEveryBytes is how much a client's input may grow before the system is asked for room again.
	askEveryBytes = 1 << 20

	// lingerSeconds is how long a client that is being closed may go without taking any of its last replies.
	lingerSeconds = 10
)

const (
	errInputLimit    replyError = "ERR client-query-buffer-limit reached"
	errReplyTooLarge replyError = "ERR the reply would be too large"
)

func (c *Client) checkInputLimit() {
	limit := c.core.settings.ClientQueryBufferLimit
	if c.needsAuth() {
		limit = maxInputBytesBeforeAuth
	}
	switch size := int64(c.backlog.len() + c.transaction.bytes); {
	case c.ending != open:
	case size > limit:
		c.core.stats.inputLimitCloses++
		c.core.log.Warn("closing a client that passed client-query-buffer-limit", "client", c.id, "addr", c.peer.Addr, "limit", limit)
		c.dropInput(errInputLimit)
	case !c.inputHasRoom(size):
		c.core.log.Warn("closing a client for whose input the system has no memory", "client", c.id, "addr", c.peer.Addr, "bytes", size)
		c.dropInput(keyspace.ErrOutOfMemory)
	}
}

// inputHasRoom reports whether input of that size can go on growing. Its buffer may double, and a
// transaction or the log may then copy it.
func (c *Client) inputHasRoom(size int64) bool {
	if c.askedAt = min(c.askedAt, size); size-c.askedAt < askEveryBytes {
		return true
	}
	c.askedAt = size
	return process.HeapHasRoom(3 * size)
}

func (c *Client) dropInput(why error) {
	c.backlog = inputQueue{}
	c.endTransaction()
	if c.job == nil {
		c.replyError(why)
	}
	c.end(afterReply)
}

func (c *Client) outputLimit() config.OutputLimit {
	limits := &c.core.settings.OutputLimits
	switch {
	case c.job != nil:
		return config.OutputLimit{} // A job waits for the socket.
	case c.monitoring:
		return limits.Replica
	case c.subscribed > 0:
		return limits.PubSub
	case c.needsAuth():
		return config.OutputLimit{HardBytes: maxOutputBytesBeforeAuth}
	}
	return limits.Normal
}

func (c *Client) outputBytes() int64 { return int64(c.unsent + len(c.req.Buf) + len(c.pushes.Buf)) }

// pausesForOutput decides about a client that is far behind in reading. One that has a limit
// runs on until it meets it.
func (c *Client) pausesForOutput() bool {
	c.checkOutputLimit(c.req.now)
	return c.ending != open || c.outputLimit().HardBytes == 0
}

func (c *Client) checkOutputLimit(now int64) {
	limit, size := c.outputLimit(), c.outputBytes()
	overSoft := limit.SoftBytes > 0 && size > limit.SoftBytes
	if !overSoft {
		c.overSoftLimitMs = 0
	} else if c.overSoftLimitMs == 0 {
		c.overSoftLimitMs = now
	}
	if limit.HardBytes > 0 && size > limit.HardBytes || overSoft && now-c.overSoftLimitMs > limit.SoftSeconds*1000 {
		c.dropForOutput()
	}
}

func (c *Client) dropForOutput() {
	if c.ending == atOnce {
		return
	}
	c.core.stats.outputLimitCloses++
	c.core.log.Warn("closing a client that passed client-output-buffer-limit", "client", c.id, "addr", c.peer.Addr, "bytes", c.outputBytes())
	c.pushes.Buf = nil
	c.end(atOnce)
}

// checkReplySize lets a handler give up on a reply whose size the client chooses freely, such as
// HRANDFIELD's with a negative count. Even with no output limit, proto-max-bulk-len bounds it.
func (r *request) checkReplySize() error {
	r.client.checkOutputLimit(r.now)
	if r.client.ending == atOnce || int64(len(r.Buf)) > r.maxReplyBytes() {
		return errReplyTooLarge
	}
	return nil
}

// keepsReplying is checkReplySize for a handler that has begun to write data, and so can no longer
// fail. Its writes must all run, but the client is dropped and the rest of its reply is not built.
func (r *request) keepsReplying() bool {
	if int64(len(r.Buf)) > r.maxReplyBytes() {
		r.client.dropForOutput()
		return false
	}
	return true
}

func (r *request) maxReplyBytes() int64 { return r.settings.ProtoMaxBulkLen + pauseAtUnsentBytes }

func (c *Client) checkIdle(now int64) {
	timeout := int64(c.core.settings.Timeout)
	exempt := c.subscribed > 0 || c.monitoring || c.held.waiting || c.job != nil
	if c.ending == afterReply {
		timeout, exempt = lingerSeconds, c.held.waiting
	}
	if timeout > 0 && !exempt && now-c.activeMs > timeout*1000 {
		c.core.log.Debug("closing an idle client", "client", c.id, "addr", c.peer.Addr)
		c.end(atOnce)
	}
}
