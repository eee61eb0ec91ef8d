package command

import (
	"maps"
	"slices"

	"github.com/mayfly/mayfly/internal/glob"
	"github.com/mayfly/mayfly/internal/resp"
)

var pubSubCommands = []command{
	{name: "subscribe", arity: -2, flags: pubSub | whileSubscribed, run: toChannel.subscribe, syntax: "channel...",
		summary: "Receive the messages of channels."},
	{name: "unsubscribe", arity: -1, flags: pubSub | whileSubscribed, run: toChannel.unsubscribe, syntax: "[channel...]",
		summary: "Leave some channels, or all."},
	{name: "psubscribe", arity: -2, flags: pubSub | whileSubscribed, run: toPattern.subscribe, syntax: "pattern...",
		summary: "Receive the messages of every channel that matches."},
	{name: "punsubscribe", arity: -1, flags: pubSub | whileSubscribed, run: toPattern.unsubscribe, syntax: "[pattern...]",
		summary: "Leave some patterns, or all."},
	{name: "ssubscribe", arity: -2, flags: pubSub | whileSubscribed, run: toShard.subscribe, syntax: "channel...",
		summary: "Receive the messages of shard channels."},
	{name: "sunsubscribe", arity: -1, flags: pubSub | whileSubscribed, run: toShard.unsubscribe, syntax: "[channel...]",
		summary: "Leave some shard channels, or all."},
	{name: "publish", arity: 3, flags: pubSub | fast, run: toChannel.publish, syntax: "channel message",
		summary: "Send a message, and count its receivers."},
	{name: "spublish", arity: 3, flags: pubSub | fast, run: toShard.publish, syntax: "channel message",
		summary: "Send a message to a shard channel."},
	{name: "pubsub", arity: -2, summary: "Inspect subscriptions.", subcommands: []command{
		{name: "channels", arity: -2, flags: pubSub, run: toChannel.list, syntax: "[pattern]",
			summary: "List the channels that have subscribers."},
		{name: "numsub", arity: -2, flags: pubSub, run: toChannel.count, syntax: "[channel...]",
			summary: "Count the subscribers of channels."},
		{name: "numpat", arity: 2, flags: pubSub, run: countPatterns,
			summary: "Count the patterns that have subscribers."},
		{name: "shardchannels", arity: -2, flags: pubSub, run: toShard.list, syntax: "[pattern]",
			summary: "List the shard channels that have subscribers."},
		{name: "shardnumsub", arity: -2, flags: pubSub, run: toShard.count, syntax: "[channel...]",
			summary: "Count the subscribers of shard channels."},
	}},
}

// subscriptionKind is one of three separate name spaces.
type subscriptionKind uint8

const (
	toChannel subscriptionKind = iota
	toPattern
	toShard
	subscriptionKinds
)

// broker knows the subscribers of each name.
type broker struct {
	subscribers [subscriptionKinds]map[string]clientSet
	shortened   map[string][]byte // Each pattern, in the form that is cheapest to match.
}

func newBroker() broker {
	return broker{[subscriptionKinds]map[string]clientSet{{}, {}, {}}, map[string][]byte{}}
}

func (b *broker) add(kind subscriptionKind, name string, c *Client) {
	if addTo(b.subscribers[kind], name, c); kind == toPattern {
		b.shortened[name] = glob.Shorten([]byte(name))
	}
}

func (b *broker) remove(kind subscriptionKind, name string, c *Client) {
	if removeFrom(b.subscribers[kind], name, c); kind == toPattern && b.subscribers[kind][name] == nil {
		delete(b.shortened, name)
	}
}

// publish delivers a message and counts its receivers.
func (b *broker) publish(kind subscriptionKind, channel, message []byte) (receivers int64) {
	deliver := func(to clientSet, heading ...string) {
		for c := range to {
			receivers++
			c.push(func(w *resp.Writer) {
				w.Push(len(heading) + 2)
				for _, word := range heading {
					w.BulkString(word)
				}
				w.Bulk(channel)
				w.Bulk(message)
			})
		}
	}
	if kind == toShard {
		deliver(b.subscribers[toShard][string(channel)], "smessage")
		return receivers
	}
	deliver(b.subscribers[toChannel][string(channel)], "message")
	for pattern, short := range b.shortened {
		if glob.Match(short, channel) {
			deliver(b.subscribers[toPattern][pattern], "pmessage", pattern)
		}
	}
	return receivers
}

func (k subscriptionKind) publish(r *request) error {
	r.Int(r.core.broker.publish(k, r.args[1], r.args[2]))
	return nil
}

func (k subscriptionKind) subscribe(r *request) error {
	c := r.client
	if c.subscriptions[k] == nil {
		c.subscriptions[k] = map[string]struct{}{}
	}
	for _, arg := range r.args[1:] {
		name := string(arg)
		if _, already := c.subscriptions[k][name]; !already {
			c.subscriptions[k][name] = struct{}{}
			c.subscribed++
			r.core.broker.add(k, name, c)
		}
		k.confirm(r, arg, true)
	}
	r.core.observer.update()
	return nil
}

func (k subscriptionKind) unsubscribe(r *request) error {
	names := r.args[1:]
	if len(names) == 0 {
		names = nil
		for _, name := range slices.Sorted(maps.Keys(r.client.subscriptions[k])) {
			names = append(names, []byte(name))
		}
	}
	if len(names) == 0 {
		k.confirm(r, nil, false)
	}
	for _, name := range names {
		r.client.unsubscribe(k, string(name))
		k.confirm(r, name, true)
	}
	return nil
}

func (c *Client) unsubscribe(k subscriptionKind, name string) {
	if _, ok := c.subscriptions[k][name]; ok {
		delete(c.subscriptions[k], name)
		c.subscribed--
		c.core.broker.remove(k, name, c)
	}
}

// confirm answers for one name, with how many subscriptions remain. Shard channels are counted apart.
func (k subscriptionKind) confirm(r *request, name []byte, named bool) {
	remaining := len(r.client.subscriptions[toShard])
	if k != toShard {
		remaining = r.client.subscribed - remaining
	}
	r.Push(3)
	r.BulkString(r.name())
	r.BulkOrNull(name, named)
	r.Int(int64(remaining))
}

func (k subscriptionKind) list(r *request) error {
	if len(r.args) > 3 {
		return errSubcommandSyntax(r.args)
	}
	names := slices.Sorted(maps.Keys(r.core.broker.subscribers[k]))
	if len(r.args) == 3 {
		pattern := glob.Shorten(r.args[2])
		names = slices.DeleteFunc(names, func(name string) bool { return !glob.Match(pattern, name) })
	}
	r.BulkStrings(names)
	return nil
}

func (k subscriptionKind) count(r *request) error {
	r.Array(2 * len(r.args[2:]))
	for _, name := range r.args[2:] {
		r.Bulk(name)
		r.Int(int64(len(r.core.broker.subscribers[k][string(name)])))
	}
	return nil
}

func countPatterns(r *request) error {
	r.Int(int64(len(r.core.broker.subscribers[toPattern])))
	return nil
}
