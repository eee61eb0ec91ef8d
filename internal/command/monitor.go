package command

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/mayfly/mayfly/internal/resp"
)

func monitor(r *request) error {
	if r.inExec() {
		return errorf("MONITOR isn't allowed for DENY BLOCKING client")
	}
	r.client.monitoring = true
	r.core.monitors[r.client] = struct{}{}
	return replyOK(r)
}

// feedMonitors shows the request that has just run.
func (c *Core) feedMonitors(r *request) {
	micros, peer := c.clock.lastUnixMicro(), r.client.peer
	from := cmp.Or(peer.Addr, "local")
	if peer.Unix {
		from = "unix:" + peer.LocalAddr
	}
	line := fmt.Appendf(nil, "%d.%06d [%d %s]", micros/1e6, micros%1e6, r.client.dbIndex, from)
	for _, arg := range withoutSecrets(r) {
		line = resp.AppendQuoted(append(line, ' '), arg)
	}
	text := string(line)
	for m := range c.monitors {
		m.push(func(w *resp.Writer) { w.Status(text) })
	}
}

// withoutSecrets returns the request's arguments as others may see them. It errs towards hiding,
// because a mistyped command holds a password as surely as a correct one.
func withoutSecrets(r *request) [][]byte {
	var isSecret func(i int) bool
	switch r.name() {
	case "auth":
		isSecret = func(i int) bool { return i > 0 }
	case "hello":
		isSecret = func(i int) bool { return i > 1 && !isWord(r.args[i], "auth") }
	case "config|set":
		isSecret = func(i int) bool {
			if i < 3 {
				return false
			}
			name := bytes.ToLower(r.args[i-1])
			return bytes.Contains(name, []byte("pass")) || bytes.Contains(name, []byte("auth"))
		}
	default:
		return r.args
	}
	args := slices.Clone(r.args)
	for i := range args {
		if isSecret(i) {
			args[i] = []byte("(redacted)")
		}
	}
	return args
}
