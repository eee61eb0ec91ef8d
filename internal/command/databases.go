package command

import (
	"math"

	"github.com/mayfly/mayfly/internal/resp"
)

var databaseCommands = []command{
	{name: "dbsize", arity: 1, flags: readOnly | fast, run: dbsize,
		summary: "Count the keys, including any that have expired but are not yet reclaimed."},
	{name: "flushdb", arity: -1, flags: write, run: flushdb,
		syntax: "[ASYNC|SYNC]", summary: "Delete every key of this database at once. Memory is freed in the background either way."},
	{name: "flushall", arity: -1, flags: write, run: flushall,
		syntax: "[ASYNC|SYNC]", summary: "Delete every key of every database at once. Memory is freed in the background either way."},
	{name: "swapdb", arity: 3, flags: write | fast, run: swapdb,
		syntax: "database1 database2", summary: "Exchange the contents of two databases."},
	memoryCommand,
}

func dbsize(r *request) error {
	r.Int(int64(r.db.Len()))
	return nil
}

func flushdb(r *request) error { return r.flushWith(r.db.Flush) }

func flushall(r *request) error {
	return r.flushWith(func() {
		r.keyspace.FlushAll()
		r.saveAfterFlush()
	})
}

func (r *request) flushWith(flush func()) error {
	if len(r.args) > 2 || len(r.args) == 2 && !isWord(r.args[1], "async") && !isWord(r.args[1], "sync") {
		return errSyntax
	}
	flush()
	r.OK()
	return nil
}

func swapdb(r *request) error {
	var pair [2]int
	for i, ordinal := range [...]string{"first", "second"} {
		n, err := parseIntBetween(r.args[1+i], math.MinInt32, math.MaxInt32)
		if err != nil {
			return errorf("invalid %s DB index", ordinal)
		}
		pair[i] = int(n)
	}
	if !r.isDatabase(pair[0]) || !r.isDatabase(pair[1]) {
		return errNoDatabase
	}
	if pair[0] != pair[1] {
		r.keyspace.Swap(pair[0], pair[1])
		r.core.touchSwappedIn(pair[0])
		r.core.touchSwappedIn(pair[1])
	}
	r.OK()
	return nil
}

const errNoDatabase replyError = "ERR DB index is out of range"

func (r *request) isDatabase(n int) bool { return 0 <= n && n < r.keyspace.Databases() }

func (r *request) parseDatabase(arg []byte) (int, error) {
	n, err := parseIntBetween(arg, math.MinInt32, math.MaxInt32)
	if err == nil && !r.isDatabase(int(n)) {
		err = errNoDatabase
	}
	return int(n), err
}

func parseIntBetween(arg []byte, least, most int64) (int64, error) {
	n, ok := resp.ParseInt(arg)
	if !ok {
		return 0, errNotInteger
	}
	if n < least || n > most {
		return 0, errorf("value is out of range, value must between %d and %d", least, most) // Valkey's grammar.
	}
	return n, nil
}
