package command

import (
	"crypto/sha256"
	"crypto/subtle"
	"slices"

	"github.com/mayfly/mayfly/internal/resp"
)

var connectionCommands = []command{
	{name: "ping", arity: -1, flags: fast | whileSubscribed, run: ping, syntax: "[message]",
		summary: "Answer PONG, or the message."},
	{name: "echo", arity: 2, flags: fast, run: echo, syntax: "message",
		summary: "Answer with the message."},
	{name: "select", arity: 2, flags: fast, run: selectDatabase, syntax: "index",
		summary: "Use another database on this connection."},
	{name: "hello", arity: -1, flags: fast | beforeAuth, run: hello, syntax: "[protover [AUTH username password] [SETNAME name]]",
		summary: "Choose RESP2 or RESP3, and describe the server."},
	{name: "auth", arity: -2, flags: fast | beforeAuth, run: auth, syntax: "[username] password",
		summary: "Give the password."},
	{name: "reset", arity: 1, flags: fast | beforeAuth | whileSubscribed | notQueued, run: reset,
		summary: "Put the connection back as it was when it opened."},
	{name: "quit", arity: -1, flags: fast | beforeAuth | whileSubscribed | notQueued, run: quit,
		summary: "Close the connection after the replies so far."},
	{name: "readonly", arity: 1, flags: fast, run: replyOK,
		summary: "Allow reads from a replica. Mayfly is always a primary, so they already work."},
	{name: "readwrite", arity: 1, flags: fast, run: replyOK,
		summary: "Undo READONLY."},
}

// Clients choose their features by these versions, so they name the releases whose hash commands Mayfly has.
const (
	valkeyVersion = "9.1.0"
	redisVersion  = "8.0.0"
)

const (
	defaultUser = "default"

	errWrongPassword replyError = "WRONGPASS invalid username-password pair or user is disabled."
	errNoPassword    replyError = "ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?"
	errHelloNoAuth replyError = "NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
		"HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time"
)

func replyOK(r *request) error {
	r.OK()
	return nil
}

func ping(r *request) error {
	switch {
	case len(r.args) > 2:
		return errArity("ping")
	case r.client.subscribed > 0 && !r.RESP3:
		r.Array(2)
		r.BulkString("pong")
		r.Bulk(slices.Concat(r.args[1:]...))
	case len(r.args) == 2:
		r.Bulk(r.args[1])
	default:
		r.Status("PONG")
	}
	return nil
}

func echo(r *request) error {
	r.Bulk(r.args[1])
	return nil
}

func selectDatabase(r *request) error {
	index, err := r.parseDatabase(r.args[1])
	if err != nil {
		return err
	}
	r.client.selectDB(index)
	return replyOK(r)
}

func reset(r *request) error {
	r.client.reset()
	r.Status("RESET")
	return nil
}

func quit(r *request) error {
	r.client.end(afterReply)
	return replyOK(r)
}

func auth(r *request) error {
	var err error
	switch {
	case len(r.args) > 3:
		err = errSyntax
	case len(r.args) == 3:
		err = r.client.logIn(r.args[1], r.args[2])
	case r.settings.RequirePass == "":
		err = errNoPassword
	default:
		err = r.client.logIn([]byte(defaultUser), r.args[1])
	}
	r.OK()
	return err
}

func (c *Client) needsAuth() bool { return !c.authenticated && c.core.settings.RequirePass != "" }

func (c *Client) logIn(user, password []byte) error {
	// Comparing digests hides the password's length as well as its bytes.
	required := c.core.settings.RequirePass
	given, wanted := sha256.Sum256(password), sha256.Sum256([]byte(required))
	matches := subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
	if string(user) != defaultUser || required != "" && !matches {
		c.core.stats.failedLogins++
		return errWrongPassword
	}
	c.authenticated = true
	return nil
}

func hello(r *request) error {
	c := r.client
	protocol := c.protocol()
	if len(r.args) > 1 {
		var ok bool
		if protocol, ok = resp.ParseInt(r.args[1]); !ok {
			return errorf("Protocol version is not an integer or out of range")
		}
		if protocol != 2 && protocol != 3 {
			return replyError("NOPROTO unsupported protocol version")
		}
	}
	var login [][]byte
	name := c.name
	for options := r.args[min(2, len(r.args)):]; len(options) > 0; {
		switch {
		case isWord(options[0], "auth") && len(options) >= 3:
			login, options = options[1:3], options[3:]
		case isWord(options[0], "setname") && len(options) >= 2:
			if err := checkLabel("Client names", options[1]); err != nil {
				return err
			}
			name, options = string(options[1]), options[2:]
		default:
			return errorf("Syntax error in HELLO option '%s'", clip(options[0]))
		}
	}
	if login != nil {
		if err := c.logIn(login[0], login[1]); err != nil {
			return err
		}
	}
	if c.needsAuth() {
		return errHelloNoAuth
	}
	c.name = name
	c.setProtocol(protocol == 3)

	r.Map(7)
	r.textField("server", "valkey")
	r.textField("version", valkeyVersion)
	r.intField("proto", protocol)
	r.intField("id", c.id)
	r.textField("mode", "standalone")
	r.textField("role", "master")
	r.BulkString("modules")
	r.Array(0)
	return nil
}

// textField and intField write one pair of a map.
func (r *request) textField(name, value string) {
	r.BulkString(name)
	r.BulkString(value)
}

func (r *request) intField(name string, value int64) {
	r.BulkString(name)
	r.Int(value)
}

// statuses writes a set of words.
func (r *request) statuses(words ...string) {
	r.Set(len(words))
	for _, word := range words {
		r.Status(word)
	}
}
