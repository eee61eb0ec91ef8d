package command

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mayfly/mayfly/internal/glob"
)

var serverCommands = []command{
	{name: "info", arity: -1, run: infoReport, syntax: "[section...]",
		summary: "Report on the server, its memory and its expiry."},
	{name: "config", arity: -2, flags: admin, summary: "Read and change settings.", subcommands: []command{
		{name: "get", arity: -3, run: configGet, syntax: "pattern...", summary: "Read the settings whose names match."},
		{name: "set", arity: -4, run: configSet, syntax: "(name value)...", summary: "Change settings: all of them, or none."},
		{name: "resetstat", arity: 2, run: configResetStat, summary: "Set INFO's counters to zero."},
	}},
	{name: "slowlog", arity: -2, flags: admin, summary: "Inspect the commands that were slow.", subcommands: []command{
		{name: "get", arity: -2, run: slowlogGet, syntax: "[count]", summary: "List the newest entries: 10 by default, all for -1."},
		{name: "len", arity: 2, run: slowlogLen, summary: "Count the entries."},
		{name: "reset", arity: 2, run: slowlogReset, summary: "Drop all entries."},
	}},
	{name: "monitor", arity: 1, flags: admin, run: monitor,
		summary: "Receive every command that the server runs."},
	{name: "time", arity: 1, flags: fast, run: serverTime,
		summary: "Get the Unix time, in seconds and microseconds."},
	{name: "role", arity: 1, flags: fast, run: role,
		summary: "Get the replication role, which is always master."},
	{name: "shutdown", arity: -1, flags: admin | notInMulti, run: shutdown, syntax: "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
		summary: "Make the data safe, and stop the server."},
	{name: "function", arity: -2, summary: "Manage functions, of which Mayfly never has any.", subcommands: []command{
		{name: "flush", arity: -2, run: functionFlush, syntax: "[ASYNC|SYNC]", summary: "Succeed, as there is no function to delete."},
	}},
	{name: "cluster", arity: -2, run: cluster, syntax: "subcommand [argument...]",
		summary: "Fail with the error that tells clients that this is no cluster."},
}

// namePattern prepares a pattern for the names of settings or commands, which are in lower case.
func namePattern(arg []byte) []byte { return glob.Shorten(bytes.ToLower(arg)) }

func configGet(r *request) error {
	var patterns [][]byte
	for _, pattern := range r.args[2:] {
		patterns = append(patterns, namePattern(pattern))
	}
	mark, found := r.Mark(), 0
	for _, setting := range r.settings.All() {
		for _, name := range slices.Concat([]string{setting.Name}, setting.Aliases) {
			if slices.ContainsFunc(patterns, func(pattern []byte) bool { return glob.Match(pattern, name) }) {
				r.textField(name, setting.Value.String())
				found++
			}
		}
	}
	r.MapAt(mark, found)
	return nil
}

func configSet(r *request) error {
	if len(r.args)%2 != 0 {
		return errSyntax
	}
	failed := func(name []byte, cause any) error {
		return errorf("CONFIG SET failed (possibly related to argument '%s') - %v", name, cause)
	}
	old, next := *r.settings, *r.settings
	seen := map[string]bool{}
	for pair := range slices.Chunk(r.args[2:], 2) {
		setting, ok := next.Find(string(clip(pair[0])))
		if !ok {
			return errorf("Unknown option or number of arguments for CONFIG SET - '%s'", clip(pair[0]))
		}
		if seen[setting.Name] {
			return failed(pair[0], "duplicate parameter")
		}
		seen[setting.Name] = true
		if err := setting.Change(string(pair[1])); err != nil {
			return failed(pair[0], err)
		}
	}
	*r.settings = next
	if err := r.core.settingsChanged(&old); err != nil {
		*r.settings = old
		if err := r.core.settingsChanged(&next); err != nil {
			r.core.log.Error("restoring the settings after a failed CONFIG SET", "error", err)
		}
		return failed(r.args[2], err)
	}
	if next.MaxMemory != old.MaxMemory || next.MaxMemoryPolicy != old.MaxMemoryPolicy {
		if err := r.keyspace.MakeRoom(); err != nil {
			r.core.log.Warn("the data is larger than the new maxmemory, so writes will be refused", "maxmemory", next.MaxMemory)
		}
	}
	return replyOK(r)
}

func configResetStat(r *request) error {
	r.core.resetOwnStats()
	r.core.cron.ResetStats()
	r.keyspace.ResetStats()
	return replyOK(r)
}

func serverTime(r *request) error {
	// Inside EXEC the clock has moved on, but the transaction's time has not.
	micros := r.core.clock.lastUnixMicro()
	if r.inExec() {
		micros = r.now * 1000
	}
	r.Array(2)
	r.BulkUint(uint64(micros / 1e6))
	r.BulkUint(uint64(micros % 1e6))
	return nil
}

func role(r *request) error {
	r.Array(3)
	r.BulkString("master")
	r.Int(0)
	r.Array(0)
	return nil
}

func functionFlush(r *request) error {
	switch {
	case len(r.args) > 3:
		return errSubcommandSyntax(r.args)
	case len(r.args) == 3 && !slices.Contains([]string{"sync", "async"}, strings.ToLower(string(r.args[2]))):
		return errorf("FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	return replyOK(r)
}

func cluster(*request) error { return errorf("This instance has cluster support disabled") }
