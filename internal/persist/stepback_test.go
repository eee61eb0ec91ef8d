package persist_test

import (
	"testing"

	"github.com/mayfly/mayfly/internal/vfs/vfstest"
)

// If it came back, the log would hold changes to data that the snapshot lacks, and a restart would lose them.
func TestWhatASnapshotLeftOutStaysGoneWhenTheClockStepsBack(t *testing.T) {
	for _, packedFields := range []string{"0", "128"} {
		dir := vfstest.New()
		r := open(t, dir, logAlways)
		run(t, r, "CONFIG SET hash-max-listpack-entries "+packedFields)
		run(t, r, "SET s old PX 100; HSET h stays 1; HSETEX h PX 100 FIELDS 1 f 1; HSETEX h PX 101 FIELDS 1 later 1")
		run(t, r, "HSETEX dead PX 100 FIELDS 1 f 1; PEXPIRE dead 5000")
		r.nowMs.Add(100)
		run(t, r, "SAVE")
		r.nowMs.Add(-50)
		run(t, r, "APPEND s new; HPERSIST h FIELDS 2 f later; HSET dead g 1")
		want(t, r, "HLEN h", "2")
		wantState(t, stateOf(openAt(t, afterKill(dir), keepNothing, r.nowMs.Load())), stateOf(r))
	}
}
