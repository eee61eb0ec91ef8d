package command

import (
	"strings"

	"github.com/mayfly/mayfly/internal/config"
)

const (
	errNoAuth   replyError = "NOAUTH Authentication required."
	errDebugOff replyError = `ERR DEBUG command not allowed. If the enable-debug-command option is set to "local", ` +
		"you can run it from a local connection, otherwise you need to set this option in the configuration file, " +
		"and then restart the server."
)

// replyMode is what CLIENT REPLY chose.
type replyMode uint8

const (
	repliesOn replyMode = iota
	repliesOff
	skipNextReply
	skipThisReply
)

// run answers one request. Named is the row that its first word names, if any.
func (c *Client) run(args [][]byte, named *row) {
	r := &c.req
	r.args, r.now = args, c.core.clock.lastUnixMilli()
	start := r.Mark()
	c.commands++
	c.core.running = c
	c.core.keyspace.Begin(r.now)

	var wrote bool
	switch err := c.admit(named); {
	case err != nil:
		c.reject(err)
	case c.transaction.open && !r.row.has(notQueued):
		c.queue()
	default:
		wrote = c.call()
	}

	c.core.keyspace.Commit()
	c.core.running = nil
	if c.replies != repliesOn {
		c.suppressReply(start)
	}
	if wrote && c.core.durability != nil {
		c.held.note(start, r.Mark())
	}
	if c.tracking.on {
		c.afterTrackedCommand()
	}
}

// admit finds the request's row, and says why it may not run, if so.
func (c *Client) admit(named *row) (err error) {
	r := &c.req
	r.row, err = resolve(named, r.args)
	cmd := r.row
	switch {
	case cmd == nil && isHTTP(r.args[0]):
		c.core.log.Warn("closing a client that speaks HTTP: a web page may be attacking this port", "addr", c.peer.Addr)
		c.end(atOnce)
		return err
	case c.needsAuth() && (cmd == nil || !cmd.has(beforeAuth)):
		return errNoAuth
	case cmd != nil && cmd.has(debugOnly) && !c.mayDebug():
		return errDebugOff
	case err != nil:
		return err
	case c.transaction.open && cmd.has(notInMulti):
		return errorf("Command '%s' not allowed inside a transaction", cmd.fullName)
	case c.subscribed > 0 && !r.RESP3 && !cmd.has(whileSubscribed):
		return errorf("Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.fullName)
	}
	flags := cmd.flags
	if cmd.has(runsQueue) && c.transaction.open {
		flags |= c.transaction.flags
	}
	return c.core.admitWrite(flags)
}

// admitWrite checks that there is a disk and memory for a command with the given flags.
func (c *Core) admitWrite(flags flag) error {
	if flags&write != 0 && c.durability != nil {
		if err := c.durability.WriteRefusal(); err != nil {
			return errDisk(err)
		}
	}
	if flags&denyOOM != 0 {
		return c.keyspace.MakeRoom()
	}
	return nil
}

// isHTTP recognises a request that a browser was tricked into sending, before its body is run.
func isHTTP(name []byte) bool { return isWord(name, "post") || isWord(name, "host:") }

func (c *Client) mayDebug() bool {
	who := c.core.settings.EnableDebugCommand
	return who == "yes" || who == "local" && !c.peer.Remote
}

// reject answers a request that was not admitted. That spoils an open transaction.
func (c *Client) reject(err error) {
	cmd := c.req.row
	if cmd != nil {
		cmd.stats.rejected++
	}
	if cmd != nil && cmd.has(runsQueue) {
		c.endTransaction()
		err = replyError("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(wireText(err), "ERR "))
	}
	c.transaction.spoiled = c.transaction.open
	c.replyError(err)
}

// call runs an admitted request, alone or as part of EXEC. It reports whether that may have written.
func (c *Client) call() (wrote bool) {
	r, core := &c.req, c.core
	cmd, args, start, began := r.row, r.args, r.Mark(), core.clock.lastReading
	wrote = cmd.has(write) || cmd.has(runsQueue) && c.transaction.flags&write != 0
	if core.settings.Events.Has(config.KeyMissEvents) {
		core.notifyMisses(r)
	}

	if err := cmd.run(r); err != nil {
		r.Rewind(start)
		c.replyError(err)
		cmd.stats.failed++
		wrote = false
	}
	r.row, r.args = cmd, args // EXEC has changed them.

	took := core.clock.read() - began
	cmd.stats.record(took)
	core.stats.commands++
	if threshold := core.settings.SlowlogLogSlowerThan; threshold >= 0 && took.Microseconds() >= threshold && !cmd.has(runsQueue) {
		core.slowlog.add(r, took)
	}
	if len(core.monitors) > 0 && !cmd.has(admin) {
		core.feedMonitors(r)
	}
	if c.tracking.on && cmd.has(readOnly) {
		c.trackKeys()
	}
	return wrote
}

func (c *Client) replyError(err error) {
	text := wireText(err)
	c.core.stats.countError(text)
	c.req.Err(text)
}

// suppressReply drops the reply that begins at start, as CLIENT REPLY asked.
func (c *Client) suppressReply(start int) {
	if cmd := c.req.row; cmd == nil || !cmd.has(pubSub) || !cmd.has(whileSubscribed) { // Those confirm by push.
		c.req.Rewind(start)
	}
	switch c.replies {
	case skipNextReply:
		c.replies = skipThisReply
	case skipThisReply:
		c.replies = repliesOn
	}
}
