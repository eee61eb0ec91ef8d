package command

import (
	"github.com/mayfly/mayfly/internal/config"
	"github.com/mayfly/mayfly/internal/resp"
	"github.com/mayfly/mayfly/keyspace"
)

// request is what a handler is given. It replies through the embedded writer.
// A client reuses one request for all its commands.
type request struct {
	resp.Writer

	// args holds the command's name and then its arguments. They point into a network buffer, so
	// whatever outlives the handler must be copied.
	args [][]byte
	// now is the Unix time in milliseconds. It stands still for a command or a transaction.
	now int64
	// db is the database that the client has selected.
	db *keyspace.DB

	row      *row
	keyspace *keyspace.Engine
	settings *config.Settings
	client   *Client
	core     *Core
	scratch  incrementScratch
}

// name is the command's full name in lower case, such as "hset" or "config|get".
func (r *request) name() string { return r.row.fullName }

// inExec reports whether the command is part of a transaction.
func (r *request) inExec() bool { return r.client.transaction.open }

// intArg parses args[i].
func (r *request) intArg(i int) (int64, error) {
	n, ok := resp.ParseInt(r.args[i])
	if !ok {
		return 0, errNotInteger
	}
	return n, nil
}

// isWord reports whether arg is word, which must be in lower case, in any letter case.
func isWord(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, c := range arg {
		if lowerASCII(c) != word[i] {
			return false
		}
	}
	return true
}

func lowerASCII(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + ('a' - 'A')
	}
	return c
}
