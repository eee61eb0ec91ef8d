package persist_test

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mayfly/mayfly/internal/persist"
	"github.com/mayfly/mayfly/internal/testpeer"
	"github.com/mayfly/mayfly/internal/vfs/vfstest"
)

func withPolicy(policy persist.SyncPolicy) persist.Settings {
	settings := logAlways
	settings.Sync = policy
	return settings
}

func afterPowerLoss(dir *vfstest.Dir) *vfstest.Dir {
	return dir.AfterPowerLoss(rand.New(rand.NewPCG(1, 2)))
}

func TestAKilledProcessLosesNoAcknowledgedWrite(t *testing.T) {
	for _, policy := range []persist.SyncPolicy{persist.SyncAlways, persist.SyncRarely} {
		dir := vfstest.New()
		r := open(t, dir, withPolicy(policy))
		addSample(t, r)
		killed := afterKill(dir)
		wantState(t, stateOf(open(t, killed, keepNothing)), stateOf(r))
	}
}

func TestEverysecSyncsUnasked(t *testing.T) {
	t.Parallel()
	dir := vfstest.New()
	r := open(t, dir, withPolicy(persist.SyncEverySecond))
	addSample(t, r)
	eventually(t, "a sync", func() bool { return r.status().UnsyncedBytes == 0 })
	wantState(t, stateOf(open(t, afterPowerLoss(dir), keepNothing)), stateOf(r))
}

func TestReplayGivesTheSameDataAtAnyLaterTime(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	run(t, r, `
		HSETEX h PX 100 FIELDS 4 extended 1 persisted 2 lapses 3 rewritten 4
		HPEXPIRE h 5000 FIELDS 1 extended; HPERSIST h FIELDS 1 persisted
		HSETEX dies PX 100 FIELDS 1 f 1; PEXPIRE dies 9000
		HSETEX moved PX 100 FIELDS 2 a 1 b 2; RENAME moved arrived; HPERSIST arrived FIELDS 1 a
		SET s 1 PX 100; APPEND s 2; PEXPIRE s 5000; SET short 5 PX 100; SET gone 5 PX 700`)
	r.nowMs.Add(200) // What has expired is hidden, and no cron reclaims it.
	run(t, r, `HINCRBY h rewritten 7; HSET dies again 1; APPEND short x; HPEXPIRE h 9000 FIELDS 2 lapses persisted`)
	for _, laterMs := range []int64{0, 1000, 4799, 4800, 20000} {
		r.nowMs.Store(startMs + 200 + laterMs)
		restarted := openAt(t, afterKill(dir), logAlways, r.nowMs.Load())
		if laterMs == 1000 {
			want(t, restarted, "DBSIZE", "5")
			want(t, restarted, "HMGET h extended persisted lapses rewritten", `["1" "2" nil "7"]`)
			want(t, restarted, "HPTTL h FIELDS 2 extended rewritten", "[3800 -1]")
			want(t, restarted, "PTTL dies", "-1")
		}
		wantState(t, stateOf(restarted), stateOf(r))
	}
}

func TestWhatWasReclaimedStaysGoneWhenTheClockGoesBack(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	run(t, r, "HSET h stays 1; HSETEX h PX 100 FIELDS 1 goes 2; SET s 1 PX 100")
	r.close()
	openAt(t, dir, logAlways, startMs+100).close()
	wantState(t, stateOf(open(t, dir, logAlways)), state{`db0 "h"`: "hash until -1", `db0 "h" "stays"`: "1 until -1"})
}

// blockSyncs stops the log's syncs until resume is called.
func blockSyncs(t *testing.T, dir *vfstest.Dir) (begun *atomic.Int32, resume func()) {
	begun, resumed := new(atomic.Int32), make(chan struct{})
	dir.SetFault(func(op vfstest.Op) error {
		if op.Kind == "sync" && strings.Contains(op.Name, ".log") {
			begun.Add(1)
			<-resumed
		}
		return nil
	})
	resume = sync.OnceFunc(func() { close(resumed) })
	t.Cleanup(resume)
	return begun, resume
}

func TestWritersShareASyncAndReadersDoNotWait(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	syncs, resume := blockSyncs(t, dir)
	replies := []<-chan testpeer.Reply{r.doLater("INCR", "n")}
	eventually(t, "the first sync", func() bool { return syncs.Load() == 1 })
	for range 19 {
		replies = append(replies, r.doLater("INCR", "n"))
	}
	eventually(t, "all writes", func() bool { return r.Do("GET", "n").Text == "20" })
	for _, reply := range replies {
		if len(reply) > 0 {
			t.Fatal("a write was acknowledged before its sync")
		}
	}
	resume()
	for _, reply := range replies {
		<-reply
	}
	if syncs.Load() != 2 {
		t.Errorf("20 writes took %d syncs, want 2", syncs.Load())
	}
}

func TestWritersWaitForADiskThatFallsFarBehind(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, withPolicy(persist.SyncRarely))
	_, resume := blockSyncs(t, dir)
	r.Do("SET", "a", strings.Repeat("x", 9<<20))
	run(t, r, "SET small 1") // A sync is running, and need not be waited for.
	held := r.doLater("SET", "b", strings.Repeat("x", 24<<20))
	eventually(t, "the write", func() bool { return r.Do("EXISTS", "b").Int == 1 })
	if len(held) > 0 {
		t.Error("the log's buffer has no bound")
	}
	resume()
	wantText(t, <-held, "OK")
}

func TestAFailingLogRefusesWritesUntilTheDiskRecovers(t *testing.T) {
	for _, failing := range []string{"write", "sync"} {
		dir := vfstest.New()
		r := open(t, dir, logAlways)
		run(t, r, "SET before 1")
		dir.SetFault(func(op vfstest.Op) error {
			if op.Kind == failing {
				return vfstest.ErrFull
			}
			return nil
		})
		wantText(t, r.Do("SET", "unsure", "1"), "-MISCONF", log1, "no space left")
		want(t, r, "SET refused 1", "-MISCONF")
		want(t, r, "MGET before unsure refused", `["1" "1" nil]`)
		wantText(t, r.Do("INFO", "persistence").Text, "aof_last_write_status:err")

		dir.SetFault(nil)
		eventually(t, "recovery", func() bool { return !r.Do("SET", "after", "1").IsError() })
		wantState(t, stateOf(open(t, afterPowerLoss(dir), keepNothing)), stateOf(r))
	}
}

func TestARewriteLeavesOutWhatHasExpired(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	run(t, r, "HSET h stays 1; HSETEX h PX 100 FIELDS 1 f EXPIRED; SET s EXPIRED PX 100; HSETEX dead PX 100 FIELDS 1 f EXPIRED")
	r.nowMs.Add(100)
	want(t, r, "BGREWRITEAOF", "Background append only file rewriting started")
	r.awaitIdle()
	wantFiles(t, dir, log2, snapshot)
	if bytes.Contains(dir.Files()[snapshot], []byte("EXPIRED")) {
		t.Error("the snapshot holds what has expired")
	}
	// The log now deletes what the snapshot never had.
	r.locked(func() { r.core.Keyspace().Reclaim(r.nowMs.Load(), 100) })
	run(t, r, "HSET dead again 1")
	wantState(t, stateOf(open(t, afterKill(dir), keepNothing)), stateOf(r))
}

func TestGrowthStartsARewrite(t *testing.T) {
	settings := logAlways
	settings.RewritePercent, settings.RewriteMinBytes = 100, 3000
	r := open(t, vfstest.New(), settings)
	// The second write passes the least size. The log must then grow as large as the snapshot.
	for i, rewrites := range []int{0, 1, 1, 1, 2} {
		r.Do("SET", strconv.Itoa(i), strings.Repeat("x", []int{2000, 2000, 1500, 1500, 1500}[i]))
		r.store.Tick()
		r.awaitIdle()
		if got := r.status().Rewrites - 1; got != rewrites { // The first began the log.
			t.Fatalf("%d rewrites after write %d, want %d", got, i, rewrites)
		}
	}
}

func TestTheLogCanBeTurnedOnAndOff(t *testing.T) {
	dir := vfstest.New()
	r := open(t, dir, logAlways)
	run(t, r, "SET a 1")
	check(t, r.configure(keepNothing))
	run(t, r, "SET b 1")
	resume := r.pauseSnapshots()
	check(t, r.configure(logAlways))
	eventually(t, "the snapshot", func() bool { return r.status().Busy })
	run(t, r, "SET c 1")
	want(t, open(t, afterKill(dir), logAlways), "MGET a b c", `["1" nil nil]`)
	resume()
	r.awaitIdle()
	want(t, open(t, afterPowerLoss(dir), keepNothing), "MGET a b c", `["1" "1" "1"]`)
	wantFiles(t, dir, log2, snapshot)
}

// The peers start empty when appendonly is turned on between two runs, and stale when it is turned off.
func TestNoChangeOfSettingsLosesData(t *testing.T) {
	dir := vfstest.New()
	for i, settings := range []persist.Settings{savePoints, logAlways, logAlways, savePoints, logAlways, keepNothing} {
		r := open(t, dir, settings)
		want(t, r, "INCR runs", strconv.Itoa(i+1))
		r.locked(func() { check(t, r.store.PrepareShutdown(persist.SaveIfConfigured)) })
		r.close()
	}
}
