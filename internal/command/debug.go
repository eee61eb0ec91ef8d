package command

import (
	"math"
	"slices"
	"strconv"
	"time"
)

var debugCommands = []command{
	{name: "debug", arity: -2, flags: admin | debugOnly, summary: "Look inside the server. Needs enable-debug-command.",
		subcommands: slices.Concat(dataDebugCommands, persistenceDebugCommands, []command{
			{name: "sleep", arity: 3, run: debugSleep, syntax: "seconds",
				summary: "Stop the whole server for a time, which may be a fraction."},
			{name: "set-active-expire", arity: 3, run: debugSetActiveExpire, syntax: "enabled",
				summary: "Stop (0) or resume (1) the reclaiming of what has expired. It stays hidden."},
		})},
}

func debugSleep(r *request) error {
	seconds, err := strconv.ParseFloat(string(r.args[2]), 64)
	if err != nil || math.IsNaN(seconds) || seconds > math.MaxInt32 {
		return errorf("value is not a valid float")
	}
	time.Sleep(time.Duration(max(seconds, 0) * float64(time.Second)))
	return replyOK(r)
}

func debugSetActiveExpire(r *request) error {
	enabled, err := r.intArg(2)
	if err != nil {
		return err
	}
	r.keyspace.SetActiveExpire(enabled != 0)
	return replyOK(r)
}
