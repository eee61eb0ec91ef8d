package command

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mayfly/mayfly/internal/resp"
)

const clientFilterSyntax = "[ID id...] [TYPE type] [ADDR addr] [LADDR addr] [USER username] [NAME name] [MAXAGE seconds] [SKIPME (YES|NO)]"

var clientCommands = []command{
	{name: "client", arity: -2, summary: "Inspect and manage connections.", subcommands: []command{
		{name: "id", arity: 2, run: clientID, summary: "Get this connection's number."},
		{name: "getname", arity: 2, run: clientGetName, summary: "Get this connection's name."},
		{name: "setname", arity: 3, run: clientSetName, syntax: "name", summary: "Name this connection."},
		{name: "setinfo", arity: 4, run: clientSetInfo, syntax: "(LIB-NAME name|LIB-VER version)",
			summary: "Record which library made this connection."},
		{name: "info", arity: 2, run: clientInfo, summary: "Describe this connection."},
		{name: "list", arity: -2, flags: admin, run: clientList, syntax: clientFilterSyntax,
			summary: "Describe the connections that match."},
		{name: "kill", arity: -3, flags: admin, run: clientKill, syntax: "(addr|" + clientFilterSyntax + ")",
			summary: "Close the connections that match."},
		{name: "reply", arity: 3, flags: notInMulti, run: clientReply, syntax: "(ON|OFF|SKIP)",
			summary: "Turn replies on or off, or skip the next."},
		{name: "tracking", arity: -3, run: clientTracking, syntax: "(ON|OFF) [REDIRECT id] [PREFIX prefix]... [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
			summary: "Be told when cached keys change or lose a field to expiry."},
		{name: "caching", arity: 3, run: clientCaching, syntax: "(YES|NO)",
			summary: "Say whether the next command's keys will be cached."},
		{name: "getredir", arity: 2, run: clientGetRedir, summary: "Get the connection that receives this one's invalidations."},
		{name: "trackinginfo", arity: 2, run: clientTrackingInfo, summary: "Describe this connection's tracking."},
	}},
}

func clientID(r *request) error {
	r.Int(r.client.id)
	return nil
}

func clientGetName(r *request) error {
	r.BulkOrNull([]byte(r.client.name), r.client.name != "")
	return nil
}

// checkLabel keeps a client's own words from breaking the lines of CLIENT LIST.
func checkLabel(what string, label []byte) error {
	if slices.ContainsFunc(label, func(c byte) bool { return c < '!' || c > '~' }) {
		return errorf("%s cannot contain spaces, newlines or special characters.", what)
	}
	return nil
}

func setLabel(r *request, what string, label *string) error {
	value := r.args[len(r.args)-1]
	if err := checkLabel(what, value); err != nil {
		return err
	}
	*label = string(value)
	return replyOK(r)
}

func clientSetName(r *request) error { return setLabel(r, "Client names", &r.client.name) }

func clientSetInfo(r *request) error {
	switch attribute := r.args[2]; {
	case isWord(attribute, "lib-name"):
		return setLabel(r, string(attribute), &r.client.libName)
	case isWord(attribute, "lib-ver"):
		return setLabel(r, string(attribute), &r.client.libVersion)
	default:
		return errorf("Unrecognized option '%s'", clip(attribute))
	}
}

func clientReply(r *request) error {
	switch c := r.client; {
	case isWord(r.args[2], "on"):
		c.replies = repliesOn
	case isWord(r.args[2], "off"):
		c.replies = repliesOff
	case !isWord(r.args[2], "skip"):
		return errSyntax
	case c.replies != repliesOff:
		c.replies = skipNextReply
	}
	return replyOK(r)
}

func clientInfo(r *request) error {
	r.Verbatim(r.client.describe(r.now))
	return nil
}

func clientList(r *request) error {
	clients, err := matchingClients(r, false)
	var lines strings.Builder
	for _, c := range clients {
		lines.WriteString(c.describe(r.now))
	}
	r.Verbatim(lines.String())
	return err
}

func clientKill(r *request) error {
	var victims []*Client
	if len(r.args) == 3 { // The old form, with only an address.
		victims = slices.DeleteFunc(r.core.openClients(), func(c *Client) bool { return c.peer.Addr != string(r.args[2]) })
		if len(victims) == 0 {
			return errorf("No such client")
		}
		r.OK()
	} else {
		var err error
		if victims, err = matchingClients(r, true); err != nil {
			return err
		}
		r.Int(int64(len(victims)))
	}
	for _, c := range victims {
		if c == r.client {
			c.end(afterReply)
		} else {
			c.end(atOnce)
		}
	}
	return nil
}

// matchingClients applies the filters of CLIENT LIST and CLIENT KILL.
func matchingClients(r *request, skipMe bool) ([]*Client, error) {
	clients := r.core.openClients()
	keep := func(matches func(*Client) bool) {
		clients = slices.DeleteFunc(clients, func(c *Client) bool { return !matches(c) })
	}
	for args := r.args[2:]; len(args) > 0; {
		if len(args) < 2 {
			return nil, errSyntax
		}
		filter, value, used := strings.ToLower(string(args[0])), string(args[1]), 2
		switch filter {
		case "id":
			ids, err := leadingIDs(args[1:])
			if err != nil {
				return nil, err
			}
			keep(func(c *Client) bool { return ids[c.id] })
			for used < len(args) && isInteger(args[used]) {
				used++
			}
		case "type":
			kind := strings.ToLower(value)
			if !slices.Contains([]string{"normal", "pubsub", "master", "primary", "replica", "slave"}, kind) {
				return nil, errorf("Unknown client type '%s'", clip(args[1]))
			}
			keep(func(c *Client) bool {
				return kind == "pubsub" && c.subscribed > 0 || kind == "normal" && c.subscribed == 0
			})
		case "addr":
			keep(func(c *Client) bool { return c.peer.Addr == value })
		case "laddr":
			keep(func(c *Client) bool { return c.peer.LocalAddr == value })
		case "name":
			keep(func(c *Client) bool { return c.name == value })
		case "user":
			if value != defaultUser {
				return nil, errorf("No such user '%s'", clip(args[1]))
			}
		case "maxage":
			seconds, ok := resp.ParseInt(args[1])
			if !ok {
				return nil, errorf("maxage is not an integer or out of range")
			}
			if seconds <= 0 {
				return nil, errorf("maxage should be greater than 0")
			}
			keep(func(c *Client) bool { return (r.now-c.createdMs)/1000 >= seconds })
		case "skipme":
			if skipMe = isWord(args[1], "yes"); !skipMe && !isWord(args[1], "no") {
				return nil, errSyntax
			}
		default:
			return nil, errSyntax
		}
		args = args[used:]
	}
	keep(func(c *Client) bool { return !skipMe || c != r.client })
	return clients, nil
}

func isInteger(arg []byte) bool {
	_, ok := resp.ParseInt(arg)
	return ok
}

// leadingIDs reads the client numbers at the start of args.
func leadingIDs(args [][]byte) (map[int64]bool, error) {
	ids := map[int64]bool{}
	for _, arg := range args {
		id, ok := resp.ParseInt(arg)
		if !ok {
			break
		}
		if id < 1 {
			return nil, errorf("client-id should be greater than 0")
		}
		ids[id] = true
	}
	if len(ids) == 0 {
		return nil, errSyntax
	}
	return ids, nil
}

// describe returns the client's line of CLIENT LIST.
func (c *Client) describe(now int64) string {
	queued, last := -1, "NULL"
	if c.transaction.open {
		queued = len(c.transaction.queued)
	}
	if c.req.row != nil {
		last = c.req.row.fullName
	}
	return fmt.Sprintf("id=%d addr=%s laddr=%s name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d watch=%d "+
		"qbuf=%d qbuf-free=%d multi-mem=%d omem=%d tot-mem=%d cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s "+
		"tot-net-in=%d tot-net-out=%d tot-cmds=%d\n",
		c.id, c.peer.Addr, c.peer.LocalAddr, c.name, (now-c.createdMs)/1000, (now-c.activeMs)/1000, c.flagLetters(), c.dbIndex,
		len(c.subscriptions[toChannel]), len(c.subscriptions[toPattern]), len(c.subscriptions[toShard]), queued, len(c.transaction.watches),
		c.backlog.len(), cap(c.backlog.buf)-len(c.backlog.buf), c.transaction.bytes, c.outputBytes(), c.bufferBytes(),
		last, defaultUser, c.redirection(), c.protocol(), c.libName, c.libVersion, c.bytesIn, c.bytesOut, c.commands)
}

func (c *Client) bufferBytes() int64 {
	return int64(cap(c.backlog.buf)+c.transaction.bytes) + c.outputBytes()
}

// label is a word that applies or does not.
type label struct {
	word    string
	applies bool
}

func applying(labels ...label) []string {
	var words []string
	for _, l := range labels {
		if l.applies {
			words = append(words, l.word)
		}
	}
	return words
}

func (c *Client) flagLetters() string {
	return cmp.Or(strings.Join(applying(
		label{"O", c.monitoring}, label{"P", c.subscribed > 0}, label{"x", c.transaction.open}, label{"b", c.job != nil},
		label{"t", c.tracking.on}, label{"R", c.tracking.redirectBroken}, label{"B", c.tracking.broadcast},
		label{"d", c.transaction.touched}, label{"c", c.ending == afterReply}, label{"U", c.peer.Unix},
	), ""), "N")
}
