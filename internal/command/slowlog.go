package command

import (
	"fmt"
	"slices"
	"time"

	"github.com/mayfly/mayfly/internal/resp"
)

// An entry keeps only the start of a large request.
const (
	slowlogMaxArgs     = 32
	slowlogMaxArgBytes = 128
)

type slowlog struct {
	entries []slowEntry // Oldest first.
	nextID  int64
}

type slowEntry struct {
	id, unixSeconds int64
	took            time.Duration
	args            []string
	addr, name      string
}

func (l *slowlog) add(r *request, took time.Duration) {
	all := withoutSecrets(r)
	var args []string
	for _, arg := range all[:min(len(all), slowlogMaxArgs)] {
		if extra := len(arg) - slowlogMaxArgBytes; extra > 0 {
			args = append(args, fmt.Sprintf("%s... (%d more bytes)", arg[:slowlogMaxArgBytes], extra))
		} else {
			args = append(args, string(arg))
		}
	}
	if len(all) > len(args) {
		args[len(args)-1] = fmt.Sprintf("... (%d more arguments)", len(all)-len(args)+1)
	}
	l.entries = append(l.entries, slowEntry{l.nextID, r.now / 1000, took, args, r.client.peer.Addr, r.client.name})
	l.nextID++
	l.trim(r.settings.SlowlogMaxLen)
}

func (l *slowlog) trim(length int) { l.entries = l.entries[max(0, len(l.entries)-length):] }

func slowlogGet(r *request) error {
	count := int64(10)
	if len(r.args) > 3 {
		return errSubcommandSyntax(r.args)
	}
	if len(r.args) == 3 {
		var ok bool
		if count, ok = resp.ParseInt(r.args[2]); !ok || count < -1 {
			return errorf("count should be greater than or equal to -1")
		}
	}
	entries := r.core.slowlog.entries
	if count >= 0 && count < int64(len(entries)) {
		entries = entries[len(entries)-int(count):]
	}
	r.Array(len(entries))
	for _, e := range slices.Backward(entries) {
		r.Array(6)
		r.Int(e.id)
		r.Int(e.unixSeconds)
		r.Int(e.took.Microseconds())
		r.BulkStrings(e.args)
		r.BulkString(e.addr)
		r.BulkString(e.name)
	}
	return nil
}

func slowlogLen(r *request) error {
	r.Int(int64(len(r.core.slowlog.entries)))
	return nil
}

func slowlogReset(r *request) error {
	r.core.slowlog.entries = nil
	return replyOK(r)
}
