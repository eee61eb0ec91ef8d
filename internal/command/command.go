package command

import "iter"

// command is one row of the table. Dispatch, arity errors, COMMAND and the reference all read it.
type command struct {
	name string // Lower case. A subcommand has only its own word.
	// arity counts the name, and a subcommand's parent too. Negative means at least that many.
	arity   int
	flags   flag
	keys    keyRange
	summary string
	// syntax lists the arguments after the name, and gives redis-cli its hints:
	//
	//	key seconds [NX|XX|GT|LT] FIELDS numfields field...
	//	key value [EX seconds|PX milliseconds|KEEPTTL]
	//	(key value)...
	//
	// Upper case is a literal word and lower case a value. Brackets make a group optional, parentheses
	// only group, a bar separates choices, and three dots repeat what they follow.
	syntax string
	// run answers the request. Dispatch has checked the arity. If run returns an error, that replaces
	// whatever it has written. A command with subcommands needs run only if it can stand alone.
	run         func(*request) error
	subcommands []command
}

// keyRange says which arguments are keys. A negative last counts from the end.
type keyRange struct{ first, last, step int }

var (
	oneKey        = keyRange{1, 1, 1}
	twoKeys       = keyRange{1, 2, 1}
	allKeys       = keyRange{1, -1, 1}
	keyValuePairs = keyRange{1, -1, 2}
	subcommandKey = keyRange{2, 2, 1}
)

// of yields the keys among args.
func (k keyRange) of(args [][]byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		last := k.last
		if last < 0 {
			last += len(args)
		}
		for i := k.first; i > 0 && i <= last && i < len(args); i += k.step {
			if !yield(args[i]) {
				return
			}
		}
	}
}

type flag uint16

const (
	write           flag = 1 << iota // May change data, so it is refused while the disk fails.
	readOnly                         // Reads data. Client-side caching remembers its keys.
	denyOOM                          // May need memory, so it is refused at maxmemory.
	fast                             // Takes about constant time.
	admin                            // Is for operators, and hidden from MONITOR.
	pubSub                           // Belongs to publish and subscribe.
	beforeAuth                       // Is allowed before AUTH.
	whileSubscribed                  // Is allowed to a RESP2 subscriber.
	notQueued                        // Runs at once inside MULTI.
	notInMulti                       // Is refused inside MULTI.
	runsQueue                        // Is EXEC, and takes on the flags of what it runs.
	debugOnly                        // Needs enable-debug-command.
	mayflyOnly                       // Exists in neither Valkey nor Redis.
)

func (c *command) has(f flag) bool { return c.flags&f != 0 }

// accepts reports whether the arity allows n arguments, the name included.
func (c *command) accepts(n int) bool { return n == c.arity || c.arity < 0 && n >= -c.arity }
