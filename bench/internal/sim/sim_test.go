package sim

import (
	"fmt"
	"math"
	"testing"

	"github.com/mayfly/mayfly/activeexpire"
	"github.com/mayfly/mayfly/bench/designs"
	"github.com/mayfly/mayfly/keyspace"
)

const start = 1_000_000

// loaded returns an engine with n entries of 100 bytes, due after the TTLs that ttl gives.
func loaded(t *testing.T, d designs.Design, n int, fields bool, ttl func(int) int64) *Sim {
	s, err := New(Config{Design: d, Cron: activeexpire.Config{Hz: 10}, Start: start})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	s.Measure(2000, 1_000_000)
	ops := []Op{{At: start, Key: []byte("h"), Field: []byte("keep")}}
	for i := range n {
		op := Op{At: start, Key: fmt.Appendf(nil, "%08d", i), Size: 92, Expiry: keyspace.At(start + ttl(i))}
		if fields {
			op.Key, op.Field = []byte("h"), op.Key
		}
		ops = append(ops, op)
	}
	if err := s.Run(ops); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestLatenessAndDeadBytes(t *testing.T) {
	for _, c := range []struct {
		design     designs.Design
		fields     bool
		late, left int64
	}{
		{designs.ForFields()[0], true, 70, 0},
		{designs.ForKeys()[0], false, 70, 0},
		{designs.ForKeys()[1], false, 970, 10},
	} {
		s := loaded(t, c.design, 10, c.fields, func(int) int64 { return 1030 })
		s.AdvanceTo(start + 2000)
		got := s.Tally()
		if got.Lateness.N != 10 || got.Lateness.Worst != c.late || got.Left != c.left || got.MeanDead != float64(1000*c.late)/2000 {
			t.Errorf("%s: %d expired, %d ms late, %d left, %v bytes dead", c.design.Name, got.Lateness.N, got.Lateness.Worst, got.Left, got.MeanDead)
		}
	}
}

func TestTokensCountAsIndexBytes(t *testing.T) {
	s := loaded(t, designs.ForFields()[6], 10_000, true, func(i int) int64 { return int64(1 + i) })
	if got := s.Tally(); got.Indexed != 10_000 || got.IndexBytes < 160_000 || got.IndexBytes > 165_000 {
		t.Errorf("a heap of %d items of 12 bytes, with tokens of 4, takes %d", got.Indexed, got.IndexBytes)
	}
}

func TestOnlyAWastefulDesignStalls(t *testing.T) {
	const month = 30 * 24 * 3600 * 1000
	for i, stalls := range []bool{false, false, true} {
		d := designs.ForFields()[i]
		s := loaded(t, d, 5000, true, func(i int) int64 { return int64(1+i) * (month / 5000) })
		s.AdvanceTo(start + month + 10_000)
		if got := s.Tally().Reclaimed; s.Stalled() != stalls || (got < 5000) != stalls {
			t.Errorf("%s: stalled is %v, with %d reclaimed", d.Name, s.Stalled(), got)
		}
	}
}

func TestQuantilesAreWithinOnePercent(t *testing.T) {
	for _, ms := range []int64{0, 1, 255, 256, 257, 12_345, 1 << 40} {
		var h Histogram
		h.add(0)
		h.add(ms)
		if got := h.Quantile(0.99); math.Abs(got-float64(ms)) > float64(ms)/100 || h.Quantile(0.5) != 0 {
			t.Errorf("%d is given as %v", ms, got)
		}
	}
}
