package persist_test

import (
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/mayfly/mayfly/internal/testpeer"
)

var (
	crashRounds = flag.Int("crash-rounds", 12, "how often the crash test kills the server")
	crashSeed   = flag.Uint64("crash-seed", 1, "the seed of the crash test's moments")
)

const crashFields = 3000

// crashWriter sends numbered transactions, so that its counter says what its hash must hold.
type crashWriter struct {
	name                 string
	hash                 state // After the first applied transactions.
	applied, sent, acked int
}

func crashChange(i int) (set, deleted string, deadline int) {
	return fmt.Sprint("f", i*7919%crashFields), fmt.Sprint("f", (i*104729+1)%crashFields), year2100 + i
}

func (w *crashWriter) transaction(i int) [][]string {
	set, deleted, deadline := crashChange(i)
	return [][]string{
		{"MULTI"},
		{"INCR", w.name + ":count"},
		{"HSETEX", w.name, "PX", "1", "FIELDS", "1", set, strconv.Itoa(i)},
		{"HPEXPIREAT", w.name, strconv.Itoa(deadline), "FIELDS", "1", set},
		{"HSETEX", w.name + ":brief", "PX", "3", "FIELDS", "1", set, "keeps the cron busy"},
		{"HDEL", w.name, deleted},
		{"EXEC"},
	}
}

// write goes on until the connection breaks, with several transactions in flight.
func (w *crashWriter) write(t *testing.T, c *testpeer.Client, depth int) {
	for {
		var requests [][]string
		var batch []byte
		for range depth {
			w.sent++
			requests = append(requests, w.transaction(w.sent)...)
		}
		for _, request := range requests {
			batch = append(batch, testpeer.Encode(request...)...)
		}
		if _, err := c.Conn.Write(batch); err != nil {
			return
		}
		for _, request := range requests {
			switch reply, err := c.TryRead(); {
			case err != nil:
				return
			case reply.IsError():
				t.Errorf("%q: %v", request, reply)
				return
			case request[0] == "EXEC":
				w.acked++
			}
		}
	}
}

func (w *crashWriter) verify(t *testing.T, c *testpeer.Client) {
	t.Helper()
	count, _ := strconv.Atoi(c.Do("GET", w.name+":count").Text)
	if count < w.acked || count > w.sent {
		t.Fatalf("%s has %d transactions, of %d acknowledged and %d sent", w.name, count, w.acked, w.sent)
	}
	for i := w.applied + 1; i <= count; i++ {
		set, deleted, deadline := crashChange(i)
		w.hash[set] = fmt.Sprint(i, " until ", deadline)
		delete(w.hash, deleted)
	}
	wantState(t, fieldsOf(c, w.name), w.hash)
	w.applied, w.sent, w.acked = count, count, count
}

func checkpointForever(c *testpeer.Client, random *rand.Rand) {
	for err := error(nil); err == nil; time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond) {
		_, err = c.Try([]string{"BGSAVE", "BGREWRITEAOF", "SAVE"}[random.IntN(3)])
	}
}

func TestAKilledServerKeepsEveryAcknowledgedTransaction(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(*crashSeed, 0))
	binary, flags := testpeer.Build(t, "mayfly-server"), []string{"--dir", dir, "--appendonly", "yes", "--appendfsync", "always"}
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	writers := []*crashWriter{{name: "a"}, {name: "b"}, {name: "c"}, {name: "d"}}
	var inSnapshot, withTwoLogs, torn int
	count := func(pattern string) int {
		files, _ := fs.Glob(os.DirFS(dir), pattern)
		return len(files)
	}

	for round := 0; round <= *crashRounds && !t.Failed(); round++ {
		t.Run(fmt.Sprint("round ", round), func(t *testing.T) {
			if random.IntN(5) == 0 { // A crash during the recovery from a crash.
				starting := testpeer.Launch(t, binary, flags...)
				time.Sleep(upTo(20 * time.Millisecond))
				starting.Kill()
			}
			s := testpeer.Start(t, binary, flags...)
			torn += strings.Count(s.Log(), "torn last record")
			c := s.Dial(t)
			for _, w := range writers {
				if round == 0 {
					fill(c, w.name, crashFields)
					w.hash = fieldsOf(c, w.name)
				}
				w.verify(t, c)
			}
			if round == *crashRounds {
				return
			}

			var clients sync.WaitGroup
			for i, w := range writers {
				c := s.Dial(t)
				clients.Go(func() { w.write(t, c, 1<<(2*i)) })
			}
			checkpoints, pace := random.IntN(4) > 0, rand.New(rand.NewPCG(random.Uint64(), 0))
			if checkpoints {
				clients.Go(func() { checkpointForever(c, pace) })
			}
			time.Sleep(upTo(100 * time.Millisecond))
			if checkpoints && random.IntN(3) > 0 { // Chance alone would seldom hit a snapshot.
				eventually(t, "a snapshot", func() bool { return count("*.snapshot.tmp") > 0 })
				time.Sleep(upTo(3 * time.Millisecond))
			}
			s.Kill()
			clients.Wait()
			inSnapshot += min(count("*.snapshot.tmp"), 1)
			withTwoLogs += min(count("*.log")-1, 1)
		})
	}
	total := 0
	for _, w := range writers {
		total += w.applied
	}
	if total == 0 {
		t.Error("no transaction ever ran")
	}
	t.Logf("seed %d: %d kills, %d transactions; %d kills left an unfinished snapshot, %d several logs, %d a torn record",
		*crashSeed, *crashRounds, total, inSnapshot, withTwoLogs, torn)
}

func TestAServerThatCannotStartSaysHowToRepair(t *testing.T) {
	files, _ := smallHistory(t)
	dir := t.TempDir()
	check(t, os.CopyFS(dir, fstest.MapFS{snapshot: {Data: flipped(files[snapshot], 85)}}))
	s := testpeer.Launch(t, testpeer.Build(t, "mayfly-server"), "--dir", dir)
	if s.Wait() == nil {
		t.Error("the exit status is 0")
	}
	wantText(t, s.Log(), "mayfly.snapshot, offset 64", "mayfly-data repair "+dir)
}

func TestTheServerSavesAtASignalAndKeepsItsDirectoryToItself(t *testing.T) {
	first := testpeer.StartMayfly(t, "--save", "3600 1")
	addSample(t, first.Dial(t))
	before := stateOf(first.Dial(t))

	second := testpeer.Launch(t, testpeer.Build(t, "mayfly-server"), "--dir", first.Dir, "--appendonly", "yes")
	if second.Wait() == nil {
		t.Error("a second server started in the directory")
	}
	wantText(t, second.Log(), "another Mayfly is using the directory "+first.Dir)

	check(t, first.Stop())
	again := testpeer.StartMayfly(t, "--dir", first.Dir)
	c := again.Dial(t)
	wantState(t, stateOf(c), before)
	want(t, c, "CONFIG SET save 1", "-ERR")
	run(t, c, "CONFIG SET appendonly yes appendfsync always")
	eventually(t, "the log", func() bool { return strings.Contains(c.Do("INFO", "persistence").Text, "aof_rewrite_in_progress:0") })
	run(t, c, "SET logged 1")
	again.Kill()
	want(t, testpeer.StartMayfly(t, "--dir", first.Dir).Dial(t), "GET logged", `"1"`)
}
