package command

import (
	"maps"
	"slices"

	"github.com/mayfly/mayfly/internal/resp"
)

// Peer is what a transport says about a connection. The zero value is a caller in this process.
type Peer struct {
	Addr, LocalAddr string
	Remote          bool // It comes from another machine.
	Unix            bool // It comes through a Unix socket.
	// Wake asks the transport to call [Client.Serve] soon, though no input has come.
	// It is called with the lock held, and must not block.
	Wake func()
}

// Client is the state of one connection: bytes go in and bytes come out, through [Client.Serve].
type Client struct {
	req  request // Its buffer holds the replies that have not been handed to the transport.
	core *Core
	peer Peer

	parser  resp.Parser
	backlog inputQueue  // Input that is unfinished, or must wait.
	askedAt int64       // The size of the input when the system was last asked for room.
	pushes  resp.Writer // Messages that wait for the end of the current reply.
	unsent  int         // Bytes that the transport holds, as last heard.
	woken   bool        // A call to Serve has been asked for.
	ending  ending
	held    heldReplies
	job     *backgroundJob

	id                        int64
	name, libName, libVersion string
	dbIndex                   int
	authenticated             bool
	monitoring                bool
	replies                   replyMode
	transaction               transaction
	subscriptions             [subscriptionKinds]map[string]struct{}
	subscribed                int // The size of all three.
	tracking                  tracking

	createdMs, activeMs int64
	overSoftLimitMs     int64 // Since when; 0 while under it.
	bytesIn, bytesOut   uint64
	commands            uint64
}

// ending is how far a client is on its way out.
type ending uint8

const (
	open       ending = iota
	afterReply        // It runs nothing more, but gets the replies so far.
	atOnce
)

type clientSet map[*Client]struct{}

// addTo puts c in the set that index has for key, and makes the set if need be.
func addTo[K comparable](index map[K]clientSet, key K, c *Client) {
	if index[key] == nil {
		index[key] = clientSet{}
	}
	index[key][c] = struct{}{}
}

// removeFrom undoes addTo.
func removeFrom[K comparable](index map[K]clientSet, key K, c *Client) {
	delete(index[key], c)
	if len(index[key]) == 0 {
		delete(index, key)
	}
}

const (
	errMaxClients    replyError = "ERR max number of clients reached"
	errProtectedMode replyError = "DENIED Running in protected mode because protected mode is enabled and no password is set for the default user. " +
		"Only clients on the server's own machine are accepted. Set a password with --requirepass, or, " +
		"if the network is trusted, start the server with --protected-mode no. CONFIG SET from that machine changes either."
)

// NewClient opens a client. If the server will not have it, its first output says why and it ends.
// Either way the caller must call [Client.Close].
func (c *Core) NewClient(peer Peer) *Client {
	c.lastClientID++
	now := c.Now()
	client := &Client{core: c, peer: peer, id: c.lastClientID, createdMs: now, activeMs: now}
	client.req = request{core: c, client: client, keyspace: c.keyspace, settings: c.settings}
	switch {
	case c.stopped:
		client.end(atOnce)
	case len(c.clients) >= c.settings.MaxClients:
		client.refuse(errMaxClients)
	case peer.Remote && c.settings.ProtectedMode && c.settings.RequirePass == "":
		client.refuse(errProtectedMode)
	default:
		client.reset()
		c.clients[client.id] = client
		c.stats.connections++
	}
	return client
}

func (c *Client) refuse(why replyError) {
	c.core.stats.rejectedConnections++
	c.req.Err(string(why))
	c.end(afterReply)
}

// Close forgets the client. The transport calls it once the connection has ended.
func (c *Client) Close() {
	c.ending = atOnce
	c.release()
	c.job.notify()
	delete(c.core.clients, c.id)
}

// reset makes the client as it was when it connected.
func (c *Client) reset() {
	c.release()
	c.selectDB(0)
	c.setProtocol(false)
	c.name, c.replies = "", repliesOn
	c.authenticated = c.core.settings.RequirePass == ""
}

// release takes the client out of everything that the core shares.
func (c *Client) release() {
	c.endTransaction()
	c.stopTracking()
	for kind, names := range c.subscriptions {
		for name := range names {
			c.unsubscribe(subscriptionKind(kind), name)
		}
	}
	c.monitoring = false
	delete(c.core.monitors, c)
}

// Ended reports whether the client will run no more commands, as after QUIT.
func (c *Client) Ended() bool { return c.ending != open || c.core.stopped }

// Database returns the number of the selected database.
func (c *Client) Database() int { return c.dbIndex }

func (c *Client) selectDB(index int) {
	c.dbIndex, c.req.db = index, c.core.keyspace.DB(index)
}

func (c *Client) setProtocol(resp3 bool) { c.req.RESP3, c.pushes.RESP3 = resp3, resp3 }

func (c *Client) protocol() int64 {
	if c.req.RESP3 {
		return 3
	}
	return 2
}

// end asks the transport to close the connection. It is safe while the core's sets are being walked.
func (c *Client) end(how ending) {
	c.ending = max(c.ending, how)
	c.wake()
}

func (c *Client) wake() {
	if !c.woken && c.peer.Wake != nil {
		c.woken = true
		c.peer.Wake()
	}
}

// push queues a message that answers no request.
func (c *Client) push(write func(*resp.Writer)) {
	if c.ending != open {
		return
	}
	write(&c.pushes)
	// What the transport holds may have been sent by now, so only Serve counts that too.
	if limit := c.outputLimit().HardBytes; limit > 0 && int64(len(c.pushes.Buf)) > limit {
		c.dropForOutput()
	}
	c.wake()
}

// openClients lists the clients that are not on their way out, oldest first.
func (c *Core) openClients() []*Client {
	var clients []*Client
	for _, id := range slices.Sorted(maps.Keys(c.clients)) {
		if client := c.clients[id]; client.ending != atOnce {
			clients = append(clients, client)
		}
	}
	return clients
}
