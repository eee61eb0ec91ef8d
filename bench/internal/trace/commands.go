package trace

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mayfly/mayfly/bench/internal/sim"
	"github.com/mayfly/mayfly/keyspace"
)

// form is what a command does, and the shape of its arguments.
type form struct {
	kind sim.Kind
	when sim.Presence
	// onFields says that it works on fields of the hash that it names first.
	onFields bool
	// lead lists the arguments that come before any options: t for a time, and v for a value.
	lead string
	// unit is that of the time, named as the option of SET.
	unit string
	// list says that the arguments end in any number of keys or fields, with values if it is a Set.
	list bool
	// counted says that this list follows options and "FIELDS n".
	counted bool
	// expiry applies when the arguments give none.
	expiry keyspace.Expiry
}

var forms = makeForms()

func makeForms() map[string]form {
	forms := map[string]form{}
	name := func(names string, f form) {
		for _, name := range strings.Fields(names) {
			forms[name] = f
		}
	}
	name("set", form{kind: sim.Set, lead: "v"})
	name("getset", form{kind: sim.Set, lead: "v"})
	name("setnx", form{kind: sim.Set, lead: "v", when: sim.IfMissing})
	name("setex", form{kind: sim.Set, lead: "tv", unit: "ex"})
	name("psetex", form{kind: sim.Set, lead: "tv", unit: "px"})
	name("mset", form{kind: sim.Set, list: true})
	name("get mget exists touch ttl pttl type strlen hgetall hkeys hvals hlen", form{kind: sim.Read, list: true})
	name("del unlink getdel", form{kind: sim.Delete, list: true})
	name("persist", form{kind: sim.Expire})
	name("getex", form{kind: sim.Expire, expiry: keyspace.Keep})
	name("hset hmset", form{kind: sim.Set, onFields: true, list: true})
	name("hsetnx", form{kind: sim.Set, onFields: true, list: true, when: sim.IfMissing})
	name("hsetex", form{kind: sim.Set, onFields: true, counted: true})
	name("hget hmget hexists hstrlen", form{kind: sim.Read, onFields: true, list: true})
	name("httl hpttl", form{kind: sim.Read, onFields: true, counted: true})
	name("hdel", form{kind: sim.Delete, onFields: true, list: true})
	name("hgetdel", form{kind: sim.Delete, onFields: true, counted: true})
	name("hpersist", form{kind: sim.Expire, onFields: true, counted: true})
	name("hgetex", form{kind: sim.Expire, onFields: true, counted: true, expiry: keyspace.Keep})
	for command, unit := range map[string]string{"expire": "ex", "pexpire": "px", "expireat": "exat", "pexpireat": "pxat"} {
		name(command, form{kind: sim.Expire, lead: "t", unit: unit})
		name("h"+command, form{kind: sim.Expire, lead: "t", unit: unit, onFields: true, counted: true})
	}
	return forms
}

// counterSize stands for the length of a counter's digits.
const counterSize = 8

// counters create what is missing, and leave a deadline alone. The value says whether they name a field.
var counters = map[string]bool{
	"incr": false, "decr": false, "incrby": false, "decrby": false, "incrbyfloat": false, "hincrby": true, "hincrbyfloat": true,
}

func notReplayed(command string) error {
	return skipped("the command " + quote(command) + " is not replayed")
}

// translate turns a command into operations. All databases share one engine, so a key starts with the number of its own.
func translate(at int64, db string, words [][]byte) ([]sim.Op, error) {
	name, args := strings.ToLower(string(words[0])), words[1:]
	c := command{at: at, prefix: db + ":", args: args}
	onField, isCounter := counters[name]
	f, known := forms[name]
	switch {
	case name == "flushall":
		return []sim.Op{{Kind: sim.DeleteAll}}, nil
	case name == "flushdb":
		return []sim.Op{{Kind: sim.DeleteAll, Key: []byte(c.prefix)}}, nil
	case isCounter:
		op := sim.Op{Kind: sim.Set, Key: c.key(c.next()), Size: counterSize, Expiry: keyspace.Keep}
		if onField {
			op.Field = c.next()
		}
		c.ops = []sim.Op{op}
	case known:
		c.parse(f)
	default:
		return nil, notReplayed(name)
	}
	if c.refused {
		return nil, skipped("arguments of " + strings.ToUpper(name) + " that are wrong or not replayed")
	}
	return c.ops, nil
}

// command consumes arguments, and notes if any is missing or wrong.
type command struct {
	at      int64
	prefix  string
	args    [][]byte
	refused bool
	ops     []sim.Op
}

func (c *command) next() (arg []byte) {
	if len(c.args) == 0 {
		c.refused = true
		return nil
	}
	arg, c.args = c.args[0], c.args[1:]
	return arg
}

func (c *command) key(name []byte) []byte { return slices.Concat([]byte(c.prefix), name) }

func (c *command) number() int64 {
	n, err := strconv.ParseInt(string(c.next()), 10, 64)
	c.refused = c.refused || err != nil
	return min(max(n, -maxMs), maxMs)
}

func (c *command) deadline(unit string) keyspace.Expiry {
	n := c.number()
	if unit[0] == 'e' {
		n *= 1000
	}
	if !strings.HasSuffix(unit, "at") {
		n += c.at
	}
	return keyspace.At(n)
}

func (c *command) parse(f form) {
	op := sim.Op{Kind: f.kind, When: f.when, Expiry: f.expiry}
	if f.onFields || !f.list {
		op.Key = c.key(c.next())
	}
	for _, lead := range f.lead {
		if lead == 't' {
			op.Expiry = c.deadline(f.unit)
		} else {
			op.Size = len(c.next())
		}
	}
	if !f.list {
		c.options(&op, f.counted)
	}
	if !f.list && !f.counted {
		c.ops = append(c.ops, op)
		return
	}
	count := int64(0)
	if f.counted {
		count = c.number()
	}
	for more := true; more; more = len(c.args) > 0 {
		if f.onFields {
			op.Field = c.next()
		} else {
			op.Key = c.key(c.next())
		}
		if f.kind == sim.Set {
			op.Size = len(c.next())
		}
		c.ops = append(c.ops, op)
	}
	c.refused = c.refused || f.counted && count != int64(len(c.ops))
}

var (
	conditions = map[string]keyspace.Condition{"nx": keyspace.IfNone, "xx": keyspace.IfSome, "gt": keyspace.IfLater, "lt": keyspace.IfEarlier}
	presences  = map[string]sim.Presence{"nx": sim.IfMissing, "fnx": sim.IfMissing, "xx": sim.IfPresent, "fxx": sim.IfPresent}
)

func (c *command) options(op *sim.Op, untilFields bool) {
	for len(c.args) > 0 {
		switch option := strings.ToLower(string(c.next())); {
		case option == "fields" && untilFields:
			return
		case option == "ex" || option == "px" || option == "exat" || option == "pxat":
			op.Expiry = c.deadline(option)
		case option == "keepttl":
			op.Expiry = keyspace.Keep
		case option == "persist":
			op.Expiry = keyspace.Never
		case op.Kind == sim.Expire && conditions[option] != 0:
			op.Condition |= conditions[option]
		case op.Kind == sim.Set && presences[option] != sim.Always && (option[0] == 'f') == untilFields:
			op.When = presences[option]
		case option != "get":
			c.refused = true
		}
	}
}
