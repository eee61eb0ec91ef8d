package command

import (
	"errors"
	"fmt"

	"github.com/mayfly/mayfly/keyspace"
)

// replyError is an error in the words that go on the wire, its code first.
type replyError string

func (e replyError) Error() string { return string(e) }

const (
	errSyntax     replyError = "ERR syntax error"
	errNotInteger replyError = "ERR value is not an integer or out of range"
)

// errorf makes an error with the general code, ERR.
func errorf(format string, args ...any) error {
	return replyError("ERR " + fmt.Sprintf(format, args...))
}

// errArity is for the command with the given full name, such as "hset" or "config|set".
func errArity(name string) error {
	return errorf("wrong number of arguments for '%s' command", name)
}

// wireText is the one place where an error becomes a reply.
func wireText(err error) string {
	if text, ok := errors.AsType[replyError](err); ok {
		return string(text)
	}
	for _, known := range engineErrors {
		if errors.Is(err, known.err) {
			return string(known.text)
		}
	}
	return "ERR " + err.Error()
}

// engineErrors pairs the engine's errors with Valkey's words for them.
var engineErrors = []struct {
	err  error
	text replyError
}{
	{keyspace.ErrWrongType, "WRONGTYPE Operation against a key holding the wrong kind of value"},
	{keyspace.ErrNoKey, "ERR no such key"},
	{keyspace.ErrMaxMemory, "OOM command not allowed when used memory > 'maxmemory'."},
	{keyspace.ErrOutOfMemory, "OOM the operating system refused more memory"},
}
