package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// TestDifferentialEvents compares the keyspace notifications that follow each random command.
// Nothing expires meanwhile, since the two servers reclaim in batches of their own.
func TestDifferentialEvents(t *testing.T) {
	flags := []string{"--notify-keyspace-events", "KAnm"}
	valkey, mayfly := testpeer.Valkey.Start(t, flags...), startServer(t, flags...)
	heard := 0
	for seed := *firstSeed; seed < *firstSeed+(*seedCount+3)/4; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, p := newGenerator(seed), newPair(t, seed, mayfly, valkey, map[string]int{})
			p.startAfresh()
			fromMayfly, fromValkey := listen(t, mayfly), listen(t, valkey)
			for range stepsPerSeed {
				args, sent := g.command(), len(p.history)
				reply := p.do(args)
				got, want := fromMayfly(), fromValkey()
				if reply.IsError() { // Only Mayfly sends keymiss for a command that it refuses.
					got, want = slices.DeleteFunc(got, isKeyMiss), slices.DeleteFunc(want, isKeyMiss)
				}
				if flushed := len(p.history) > sent+1; !flushed && !keyIsACondition(args) && !slices.Equal(got, want) {
					p.fail(args, got, want)
				}
				heard += len(want)
			}
		})
	}
	if heard == 0 {
		t.Error("no events were compared")
	}
}

func isKeyMiss(event string) bool { return strings.HasSuffix(event, " keymiss") }

// keyIsACondition spots an HSETEX whose events Valkey sends under another name. See docs/compatibility.md.
func keyIsACondition(args []string) bool {
	return strings.EqualFold(args[0], "HSETEX") && slices.Contains([]string{"NX", "XX", "FNX", "FXX"}, strings.ToUpper(args[1]))
}

// listen subscribes to all events, and returns a function that collects those sent since its last call.
func listen(t *testing.T, server *testpeer.Server) func() []string {
	client := server.Dial(t)
	client.Do("PSUBSCRIBE", "*")
	return func() (events []string) {
		for reply := client.Do("PING"); reply.Items[0].Text != "pong"; reply = client.Read() {
			events = append(events, reply.Items[2].Text+" "+reply.Items[3].Text)
		}
		return events
	}
}
