package compat

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// These are faults that other servers with field expiry have shipped, and that
// a transcript cannot show. testdata/transcripts/pitfalls.txt has the rest.

// inBothEncodings runs test with small hashes packed, and with none packed.
func inBothEncodings(t *testing.T, test func(*testing.T, *local)) {
	for name, packedFields := range map[string]int{"packed": 128, "table": 0} {
		t.Run(name, func(t *testing.T) {
			l := newLocal(t)
			l.want("OK", "CONFIG SET hash-max-listpack-entries %d", packedFields)
			test(t, l)
		})
	}
}

// fill adds the fields prefix0, prefix1... to the hash h, with a lifetime each, or none where that is 0.
func (l *local) fill(prefix string, count int, lifetimeMs func(i int) int64) {
	l.t.Helper()
	for i := range count {
		if ms := lifetimeMs(i); ms == 0 {
			l.want("1", "HSET h %s%d v", prefix, i)
		} else {
			l.want("1", "HSETEX h PX %d FIELDS 1 %s%d v", ms, prefix, i)
		}
	}
}

func always(ms int64) func(int) int64 { return func(int) int64 { return ms } }

func TestRandomPicksFinishAmongExpiredFields(t *testing.T) {
	inBothEncodings(t, func(t *testing.T, l *local) {
		l.want("OK", "DEBUG SET-ACTIVE-EXPIRE 0")
		l.fill("dead", 60, always(10))
		l.fill("live", 10, always(0))
		l.wait(10)
		live := l.do("HKEYS h").Strings()
		for count, want := range map[int]int{12: 10, 9: 9, 2: 2, -500: 500} {
			picks := l.do("HRANDFIELD h %d", count).Strings()
			distinct := len(slices.Compact(slices.Sorted(slices.Values(picks))))
			if len(picks) != want || distinct != min(want, 10) || slices.ContainsFunc(picks, func(p string) bool { return !slices.Contains(live, p) }) {
				t.Errorf("HRANDFIELD h %d = %q", count, picks)
			}
		}
	})
}

func TestDeadlinesNeverCutNamesOrValues(t *testing.T) {
	inBothEncodings(t, func(_ *testing.T, l *local) {
		for _, size := range []int{0, 1, 63, 64, 65, 127, 128, 255, 256, 65535, 65536} {
			text := strconv.Quote(strings.Repeat("\x00a\x00", size)[:size])
			l.want("1", "HSET h %s %s", text, text)
			for _, change := range []string{"HEXPIRE h 60", "HPEXPIREAT h 9223372036854775807", "HEXPIRE h 60", "HPERSIST h"} {
				l.want("[1]", "%s FIELDS 1 %s", change, text)
				l.want(fmt.Sprintf("[%s %s]", text, text), "HGETALL h")
			}
			l.want("1", "DEL h")
		}
	})
}

func TestCrowdedBucketAtTheLatestDeadline(t *testing.T) {
	const latest, count = int64(1<<63 - 1), 600
	l := newLocal(t)
	for i := range int64(count) {
		l.want("1", "HSETEX h PXAT %d FIELDS 1 f%d v", latest-i, i)
	}
	l.wait(1e9)
	l.want(fmt.Sprint(count), "HLEN h")
	l.want(fmt.Sprintf("[%d %d]", latest, latest-count+1), "HPEXPIRETIME h FIELDS 2 f0 f%d", count-1)
	l.want("[9223372036854776]", "HEXPIRETIME h FIELDS 1 f0")
	if buckets := l.do("DEBUG VSET h").Items[1:]; len(buckets) < 2 {
		t.Errorf("the bucket never split: %v", buckets)
	}
}

func TestFieldsStillExpireAfterTheyMove(t *testing.T) {
	inBothEncodings(t, func(_ *testing.T, l *local) {
		l.fill("f", 100, func(i int) int64 { return 1000 + int64(i) })
		for i := range 100 {
			l.want("1", "HSETEX h KEEPTTL FIELDS 1 f%d %s", i, strings.Repeat("x", 1+5*i))
		}
		l.want("OK", "RENAME h a-much-longer-name-than-before")
		l.want("1", "COPY a-much-longer-name-than-before g DB 1")
		l.want("OK", "SWAPDB 0 1")
		l.want("1", "MOVE g 1")
		l.wait(1100)
		l.wantInfo("expired_fields:200")
		l.want("OK", "SELECT 1")
		l.want("0", "DBSIZE")
	})
}

func (l *local) wantInfo(text string) {
	l.t.Helper()
	if info := l.do("INFO stats keyspace").Text; !strings.Contains(info, text) {
		l.t.Fatalf("no %q in:\n%s", text, info)
	}
}

func TestMemoryAccountingDoesNotDrift(t *testing.T) {
	inBothEncodings(t, func(t *testing.T, l *local) {
		l.want("2", "HSET h kept v f v")
		usage, used := l.do("MEMORY USAGE h").String(), l.core.Keyspace().UsedMemory()
		for round := range 2000 {
			l.want("1", "HSETEX h PX 10 FIELDS 1 f %s", strings.Repeat("v", 1+round%50))
			if round%2 == 0 {
				l.want("[1]", "HPERSIST h FIELDS 1 f")
			}
			l.wait(10)
			l.do("HSET h f v")
		}
		l.want(usage, "MEMORY USAGE h")
		if after := l.core.Keyspace().UsedMemory(); after != used {
			t.Errorf("used memory went from %d to %d", used, after)
		}
	})
}

func TestCommandsThatChangeNothingKeepNoMemory(t *testing.T) {
	inBothEncodings(t, func(t *testing.T, l *local) {
		l.want("1", "HSET h kept text")
		before := l.core.Keyspace().UsedMemory()
		for i := range 200 {
			for _, key := range []string{"h", "missing"} {
				l.want("[-2]", "HEXPIREAT %s 1 FIELDS 1 f%d", key, i)
				l.want("[nil]", "HGETEX %s EX 60 FIELDS 1 f%d", key, i)
				l.want("1", "HSETEX %s PXAT 1 FIELDS 1 f%d v", key, i)
				l.want("0", "HSETEX %s FXX EX 60 FIELDS 1 f%d v", key, i)
				l.want("0", `SETRANGE empty %d ""`, i)
			}
		}
		l.wait(1)
		l.want("1", "DBSIZE")
		if after := l.core.Keyspace().UsedMemory(); after != before {
			t.Errorf("used memory went from %d to %d", before, after)
		}
	})
}

func TestHashCostsWhatItDidBeforeItsDeadlines(t *testing.T) {
	inBothEncodings(t, func(_ *testing.T, l *local) {
		l.want("3", "HSET h a 1 b 2 c 3")
		usage, encoding := l.do("MEMORY USAGE h").String(), l.do("OBJECT ENCODING h").String()
		l.want("[1 1 1]", "HEXPIRE h 60 FIELDS 3 a b c")
		l.want("[1 1 1]", "HPERSIST h FIELDS 3 a b c")
		l.want(usage, "MEMORY USAGE h")
		l.want(encoding, "OBJECT ENCODING h")
	})
}

func TestCountOfHashesWithDeadlinesDropsAtOnce(t *testing.T) {
	inBothEncodings(t, func(_ *testing.T, l *local) {
		for _, dropLastDeadline := range []string{
			"HPERSIST h FIELDS 1 f", "HGETEX h PERSIST FIELDS 1 f", "HSET h f v", "HMSET h f v", "HSETEX h FIELDS 1 f v",
			"HDEL h f", "HGETDEL h FIELDS 1 f", "HEXPIRE h 0 FIELDS 1 f", "HSETEX h PX 0 FIELDS 1 f v", "HINCRBYEX h f 1 PX 0",
			"DEL h", "EXPIRE h 0", "SET h v", "MSET h v", "RENAME other h", "COPY other h REPLACE",
		} {
			l.want("OK", "FLUSHALL")
			l.want("OK", "MSET other v spare v")
			l.want("2", "HSET h kept v f 1")
			l.want("[1]", "HEXPIRE h 60 FIELDS 1 f")
			l.wantInfo("keys_with_volatile_items=1")
			l.do("%s", dropLastDeadline)
			l.wantInfo("keys_with_volatile_items=0")
		}
	})
}

// A walk returns everything that was there from its start to its end, however the table changes meanwhile.
func TestScanMissesNothingWhileTablesGrowAndShrink(t *testing.T) {
	const stayers, visitors = 500, 6000
	for name, c := range map[string]struct{ scan, add, remove string }{
		"SCAN":  {"SCAN %s COUNT 20", "SET %s v", "DEL %s"},
		"HSCAN": {"HSCAN h %s COUNT 20 NOVALUES", "HSETEX h EX 60 FIELDS 1 %s v", "HDEL h %s"},
	} {
		t.Run(name, func(t *testing.T) {
			l, unseen := newLocal(t), map[string]bool{}
			for i := range stayers {
				unseen[fmt.Sprint("stays", i)] = true
				l.do(c.add, fmt.Sprint("stays", i))
			}
			changes := 0
			for cursor, more := "0", true; more; more = cursor != "0" {
				reply := l.do(c.scan, cursor)
				cursor = reply.Items[0].Text
				for _, name := range reply.Items[1].Strings() {
					delete(unseen, name)
				}
				for end := min(changes+1000, 2*visitors); changes < end; changes++ {
					l.do([]string{c.add, c.remove}[changes/visitors], fmt.Sprint("visits", changes%visitors))
				}
			}
			if len(unseen) > 0 || changes < 2*visitors {
				t.Errorf("after %d changes the walk missed %v", changes, unseen)
			}
		})
	}
}

func TestSoonestFieldsOfALargeHash(t *testing.T) {
	const count, wanted = 5000, 300
	l := newLocal(t)
	l.fill("f", count, func(i int) int64 { return int64(1+i*7919%count) * 100 })
	items := l.do("HEXPIRING h %d", wanted).Items
	if len(items) != 2*wanted {
		t.Fatalf("%d items", len(items))
	}
	for i := range wanted {
		want := startMs + int64(i+1)*100
		if items[2*i+1].Int != want {
			t.Fatalf("field %d is due at %d, want %d", i, items[2*i+1].Int, want)
		}
		l.want(fmt.Sprintf("[%d]", want), "HPEXPIRETIME h FIELDS 1 %s", items[2*i].Text)
	}
}

// Each of these would take hours, or gigabytes, if its numbers were taken at their word.
func TestHugeArgumentsCostLittle(t *testing.T) {
	l := newLocal(t)
	long := strings.Repeat("a", 200)
	l.want("1", "HSET %s %s v", long, long)
	l.want(`["`+long+`"]`, "HRANDFIELD %s 9223372036854775807", long)
	l.want("-ERR the reply would be too large", "HRANDFIELD %s -9223372036854775807", long)
	l.want("[]", "HRANDFIELD missing -9223372036854775807")
	l.want("-ERR string exceeds maximum allowed size (proto-max-bulk-len)", "SETRANGE s 9223372036854775807 x")
	l.want("0", `SETRANGE s 536870000 ""`)
	l.want("-ERR value is not a valid float", "INCRBYFLOAT s 1e2000000000")
	pattern := strings.Repeat("a*", 100) + "b"
	l.want("[]", "KEYS %s", pattern)
	l.want(`["0" []]`, "SCAN 0 MATCH %s COUNT 9223372036854775807", pattern)
	l.want(`["0" []]`, "HSCAN %s 0 MATCH %s COUNT 9223372036854775807", long, pattern)
	l.want("1", "DBSIZE")
}

func TestHotCommandsAllocateNothing(t *testing.T) {
	inBothEncodings(t, func(t *testing.T, l *local) {
		l.fill("f", 100, always(60_000))
		for _, line := range []string{
			"HGET h f7", "HTTL h FIELDS 2 f7 f8", "HEXPIRE h 90 FIELDS 2 f7 f8", "HEXPIRE h 90 GT FIELDS 1 f7",
			"HSETEX h EX 90 FIELDS 1 f7 value", "HSETEX h FXX PX 9000 FIELDS 1 f7 value", "HGETEX h EX 90 FIELDS 1 f7",
			"HSET h f9 value", "HINCRBY h n 1", "HINCRBYEX h n 1 EX 60 NX", "SET s 1 EX 60", "GET s", "INCR s",
		} {
			in := testpeer.Encode(strings.Fields(line)...)
			var out, spare []byte
			serve := func() {
				out, _ = l.client.Serve(in, 0, spare)
				spare = out[:0]
			}
			serve()
			if allocations := testing.AllocsPerRun(100, serve); allocations > 0 || out[0] == '-' {
				t.Errorf("%s: %v allocations, reply %q", line, allocations, out)
			}
		}
	})
}
