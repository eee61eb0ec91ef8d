package activeexpire

import (
	"testing"
	"time"
)

// world is a clock, and a backlog whose items each take time to reclaim.
type world struct {
	elapsed, perItem time.Duration
	wallShiftMs      int64
	backlog, calls   int
	lastNow          int64
}

func (w *world) UnixMilli() int64         { return w.elapsed.Milliseconds() + w.wallShiftMs }
func (w *world) Monotonic() time.Duration { return w.elapsed }

func (w *world) Reclaim(now int64, limit int) bool {
	n := min(limit, w.backlog)
	w.backlog, w.calls, w.lastNow = w.backlog-n, w.calls+1, now
	w.elapsed += time.Duration(n) * w.perItem
	return w.backlog > 0
}

func (w *world) run(t *testing.T, config Config, length time.Duration) (stats Stats, longestSlice time.Duration) {
	cron, err := New(w, w, config)
	if err != nil {
		t.Fatal(err)
	}
	for end := w.elapsed + length; w.elapsed < end; {
		before := w.elapsed
		wait := cron.Step()
		longestSlice = max(longestSlice, w.elapsed-before)
		w.elapsed += wait
	}
	return cron.Stats(), longestSlice
}

func TestBacklogGetsTheBudgetInShortSlices(t *testing.T) {
	for config, share := range map[Config]float64{{}: 0.25, {Effort: 10}: 0.43, {Hz: 1}: 0.25, {Hz: 500, Effort: 5}: 0.33} {
		w := &world{perItem: 130 * time.Nanosecond, backlog: 1e9}
		stats, longest := w.run(t, config, 10*time.Second)
		if got := stats.Busy.Seconds() / 10; got > share || got < 0.9*share || longest > slice || stats.CappedTicks == 0 {
			t.Errorf("%+v: took %.3f of the time in slices of up to %v, want just under %.2f; %+v", config, got, longest, share, stats)
		}
	}
}

func TestOverrunsArePaidBack(t *testing.T) {
	w := &world{perItem: 9 * time.Millisecond / stepLimit, backlog: 1e9}
	if stats, _ := w.run(t, Config{}, 10*time.Second); stats.Busy > 2510*time.Millisecond {
		t.Fatalf("busy for %v of 10 s", stats.Busy)
	}
}

func TestIdleCronAsksOnceATick(t *testing.T) {
	w := &world{}
	if stats, _ := w.run(t, Config{}, 10*time.Second); w.calls != 100 || stats.CappedTicks != 0 {
		t.Fatalf("%d calls, %+v", w.calls, stats)
	}
}

func TestWallClockStepMovesDeadlinesButNotTicks(t *testing.T) {
	w := &world{wallShiftMs: 1e6}
	cron, err := New(w, w, Config{})
	if err != nil {
		t.Fatal(err)
	}
	cron.Step()
	w.elapsed, w.wallShiftMs = 40*time.Millisecond, 0
	if wait := cron.Step(); wait != 60*time.Millisecond || w.calls != 1 {
		t.Fatalf("an early step waits %v after %d calls", wait, w.calls)
	}
	w.elapsed = 100 * time.Millisecond
	if cron.Step(); w.lastNow != 100 {
		t.Fatalf("reclaimed at %d", w.lastNow)
	}
}

func TestConfigOutOfRangeIsRefused(t *testing.T) {
	for _, config := range []Config{{Hz: -1}, {Hz: 501}, {Effort: -1}, {Effort: 11}} {
		if _, err := New(&world{}, &world{}, config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}
