package persist_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/persist"
	"github.com/mayfly/mayfly/internal/vfs/vfstest"
)

func snapshotAlone(dir *vfstest.Dir) *vfstest.Dir {
	return dirOf(map[string][]byte{snapshot: dir.Files()[snapshot]})
}

// disturb sends a write that touches what a snapshot may not have reached yet.
func disturb(r *rig, random *rand.Rand) {
	key := func() string { return fmt.Sprint("h", random.IntN(6)) }
	field, deadline := fmt.Sprint("f", random.IntN(6000)), fmt.Sprint(year2100+random.IntN(1e6))
	writes := [][]string{
		{"HSET", key(), field, "changed"}, {"HDEL", key(), field}, {"HPERSIST", key(), "FIELDS", "1", field},
		{"HPEXPIREAT", key(), deadline, "FIELDS", "1", field}, {"HSETEX", key(), "PXAT", deadline, "FIELDS", "1", field + "new", "v"},
		{"APPEND", "plain", "+"}, {"PEXPIREAT", key(), deadline}, {"SET", field, "new"},
	}
	if random.IntN(25) == 0 {
		writes = [][]string{{"DEL", key()}, {"RENAME", key(), key()}, {"COPY", key(), key(), "REPLACE"}, {"MOVE", key(), "1"}, {"SWAPDB", "0", "1"}, {"FLUSHDB"}}
	}
	r.Do(writes[random.IntN(len(writes))]...)
}

func TestASnapshotShowsOneInstantAndTheLogTheRest(t *testing.T) {
	for seed := range uint64(4) {
		dir := vfstest.New()
		r := open(t, dir, withPolicy(persist.SyncRarely))
		addSample(t, r)
		for i, fields := range []int{6000, 1500, 129, 100, 1} {
			fill(r, fmt.Sprint("h", i), fields)
		}
		before, slices, random := stateOf(r), 0, rand.New(rand.NewPCG(seed, 0))
		replied := make(chan struct{})
		r.betweenSlices.Store(new(func() {
			<-replied
			for slices++; random.IntN(20) > 0; {
				disturb(r, random)
			}
		}))
		want(t, r, "BGSAVE", "Background saving started")
		close(replied)
		r.awaitIdle()
		if slices < 3 {
			t.Fatalf("the snapshot took only %d slices", slices)
		}
		wantState(t, stateOf(open(t, snapshotAlone(dir), keepNothing)), before)
		wantState(t, stateOf(open(t, afterKill(dir), keepNothing)), stateOf(r))
		wantState(t, stateOf(open(t, exported(t, dir), keepNothing)), before)
	}
}

func TestASnapshotHoldsAllOfATransactionOrNone(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, keepNothing)
	run(t, r, "MULTI; SET a 1; BGSAVE; SET b 1")
	want(t, r, "EXEC", "[OK Background saving scheduled OK]")
	r.awaitIdle()
	want(t, open(t, afterKill(dir), keepNothing), "MGET a b", `["1" "1"]`)
}

func TestOneSnapshotAtATime(t *testing.T) {
	r := open(t, vfstest.New(), keepNothing)
	resume := r.pauseSnapshots()
	saved := r.doLater("SAVE")
	eventually(t, "SAVE", func() bool { return r.status().Busy })
	want(t, r, "BGSAVE", "-ERR Background save already in progress")
	want(t, r, "SAVE", "-ERR Background save already in progress")
	want(t, r, "BGSAVE NOW", "-ERR syntax error")
	want(t, r, "BGREWRITEAOF", "Background append only file rewriting scheduled")
	wantText(t, r.Do("INFO", "persistence").Text, "rdb_bgsave_in_progress:1", "aof_rewrite_scheduled:1")
	resume()
	wantText(t, <-saved, "OK")
	r.awaitIdle()
	wantText(t, r.Do("INFO", "persistence").Text, "rdb_saves:2", "aof_rewrites:1", "rdb_bgsave_in_progress:0")
}

func TestASavePointNeedsBothItsTimeAndItsChanges(t *testing.T) {
	r := open(t, vfstest.New(), savePoints)
	for _, step := range []struct {
		script string
		passMs int64
		saves  int
	}{{"SET a 1", 60_000, 0}, {"SET b 1", 0, 1}, {"SET a 2; SET b 2", 59_999, 1}, {"", 1, 2}, {"", 1e6, 2}, {"FLUSHALL", 0, 3}} {
		run(t, r, step.script)
		r.nowMs.Add(step.passMs)
		r.store.Tick()
		r.awaitIdle()
		if got := r.status().Saves; got != step.saves {
			t.Fatalf("%+v: %d saves", step, got)
		}
	}
	want(t, r, "LASTSAVE", fmt.Sprint(r.nowMs.Load()/1000))
}

func failWrites(op vfstest.Op) error {
	if op.Kind == "write" {
		return vfstest.ErrFull
	}
	return nil
}

func TestAFailedSaveRefusesWritesUntilOneSucceeds(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, savePoints)
	run(t, r, "SET a 1; SAVE; SET a 2")
	dir.SetFault(failWrites)
	wantText(t, r.Do("SAVE"), "-ERR", "no space left")
	want(t, r, "SET a 3", "-MISCONF")
	want(t, r, "SHUTDOWN", "-ERR Errors trying to SHUTDOWN")
	want(t, r, "GET a", `"2"`)
	wantFiles(t, dir, snapshot)
	want(t, open(t, afterKill(dir), keepNothing), "GET a", `"1"`)

	dir.SetFault(nil)
	r.nowMs.Add(5000)
	r.store.Tick()
	r.awaitIdle()
	want(t, r, "SET a 3", "OK")
}

func TestAShutdownSavesAsAskedEvenDuringASnapshot(t *testing.T) {
	for _, c := range []struct {
		settings persist.Settings
		option   string
		want     string
	}{{savePoints, "NOW", `"2"`}, {savePoints, "NOSAVE", "nil"}, {keepNothing, "NOW", "nil"}, {keepNothing, "SAVE", `"2"`}, {logAlways, "NOSAVE", `"2"`}} {
		dir := vfstest.New()
		r := open(t, dir, c.settings)
		resume := r.pauseSnapshots()
		run(t, r, "SET a 1; BGSAVE; SET a 2")
		r.client.Do([]byte("SHUTDOWN"), []byte(c.option))
		resume()
		r.close()
		want(t, open(t, afterPowerLoss(dir), keepNothing), "GET a", c.want)
	}
}

func TestWritersWaitForASnapshotThatFallsBehind(t *testing.T) {
	r := open(t, vfstest.New(), keepNothing)
	r.Do("SET", "large", strings.Repeat("x", 5<<20))
	resume := r.pauseSnapshots()
	run(t, r, "BGSAVE")
	held := r.doLater("SET", "large", "small")
	eventually(t, "the write", func() bool { return r.Do("STRLEN", "large").Int == 5 })
	if len(held) > 0 {
		t.Error("the snapshot's buffer has no bound")
	}
	resume()
	wantText(t, <-held, "OK")
}

func TestReloadingChangesNothing(t *testing.T) {
	for _, how := range []string{"DEBUG RELOAD", "DEBUG LOADAOF"} {
		dir := vfstest.New()
		r := open(t, dir, logAlways)
		addSample(t, r)
		before := stateOf(r)
		want(t, r, how, "OK")
		wantState(t, stateOf(r), before)
		run(t, r, "APPEND plain !")
		wantState(t, stateOf(open(t, afterKill(dir), keepNothing)), stateOf(r))
	}
	want(t, open(t, vfstest.New(), keepNothing), "DEBUG LOADAOF", "-ERR there is no log")
}

func TestReloadingDamagedFilesKeepsTheData(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	run(t, r, "SET a 1")
	dir.Put(snapshot, []byte("rubbish"))
	wantText(t, r.Do("DEBUG", "LOADAOF"), "-ERR", snapshot)
	want(t, r, "GET a", `"1"`)
}

func TestTwoServersCannotKeepDataInOneDirectory(t *testing.T) {
	dir := vfstest.New()
	first, second := open(t, dir, keepNothing), open(t, dir, keepNothing)
	run(t, first, "SAVE")
	wantText(t, second.Do("SAVE"), "another Mayfly is using")
	_, err := tryOpen(t, dir, keepNothing, startMs)
	wantText(t, err, "another Mayfly is using")
	first.close()
	wantText(t, second.configure(logAlways), "another Mayfly's data")
}
