package persist_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/vfs/vfstest"
)

// In these, k stands for a random key, f for a field, t for a TTL and n for a number.
var randomWrites = []string{
	"HSET k f n f n", "HSETNX k f n", "HSETEX k PX t FIELDS 2 f n f n", "HSETEX k PX t FIELDS 3 f n f n f n",
	"HSETEX k KEEPTTL FIELDS 1 f n", "HSETEX k PXAT 1 FIELDS 1 f n", "HSETEX k FNX PX t FIELDS 1 f n",
	"HINCRBY k f n", "HDEL k f f", "HPEXPIRE k t FIELDS 2 f f", "HPEXPIRE k t GT FIELDS 1 f",
	"HPEXPIRE k 0 FIELDS 1 f", "HPERSIST k FIELDS 2 f f", "HGETEX k PX t FIELDS 1 f", "HGETDEL k FIELDS 1 f",
	"SET k n PX t", "SET k n KEEPTTL XX", "APPEND k n", "SETRANGE k n n", "INCR k", "GETDEL k", "GETEX k PERSIST",
	"PEXPIRE k t", "PERSIST k", "RENAME k k", "COPY k k REPLACE", "COPY k k DB 1", "MOVE k 1", "SWAPDB 0 1",
	"HGETALL k",
}

func randomWrite(random *rand.Rand) []string {
	args := strings.Fields(randomWrites[random.IntN(len(randomWrites))])
	for i, arg := range args {
		if limit, ok := map[string]int{"k": 5, "f": 6, "t": 60, "n": 9}[arg]; ok {
			args[i] = fmt.Sprint(1 + random.IntN(limit))
		}
	}
	return args
}

// The hashes outgrow the packed layout as they load, and nothing reads them afterwards.
func TestLoadedDeadlinesFireUnread(t *testing.T) {
	const fields = 700
	logged, saved := vfstest.New(), vfstest.New()
	for dir, last := range map[*vfstest.Dir]string{logged: "PING", saved: "SAVE"} {
		r := open(t, dir, logAlways)
		for i := range fields {
			run(t, r, fmt.Sprintf("HSETEX large PX %d FIELDS 1 f%d v", 1+i, i))
		}
		run(t, r, "HSETEX small PX 5 FIELDS 1 f v; SET s v PX 5; "+last)
	}
	for name, dir := range map[string]*vfstest.Dir{"log": logged, "snapshot": saved, "RDB": exported(t, saved)} {
		r := open(t, afterKill(dir), keepNothing)
		want(t, r, "DBSIZE", "3")
		r.locked(func() {
			engine := r.core.Keyspace()
			for more := true; more; {
				more = engine.Reclaim(startMs+fields+60_000, fields)
			}
			if left := engine.DB(0).Len(); left != 0 {
				t.Errorf("%d keys from the %s were not reclaimed", left, name)
			}
		})
	}
}

// A snapshot leaves out what has expired while the server still holds it, and replay holds what
// the server hid. Neither difference may show.
func TestARestartChangesNothingWhateverTheCronAndSnapshotsDid(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			dir, random := vfstest.New(), rand.New(rand.NewPCG(seed, 0))
			r := open(t, dir, logAlways)
			run(t, r, fmt.Sprint("CONFIG SET hash-max-listpack-entries ", seed%3*3))
			for range 60 {
				for range 40 {
					r.Do(randomWrite(random)...)
					r.nowMs.Add(random.Int64N(3))
					switch n := random.IntN(100); {
					case n < 5:
						r.locked(func() { r.core.Keyspace().Reclaim(r.nowMs.Load(), n) })
					case n < 7:
						r.Do("BGSAVE")
					}
				}
				r.nowMs.Add(random.Int64N(20))
				restarted := openAt(t, afterKill(dir), keepNothing, r.nowMs.Load())
				wantState(t, stateOf(restarted), stateOf(r))
				restarted.locked(func() { check(t, restarted.core.Keyspace().Check()) })
				restarted.close()
			}
		})
	}
}
