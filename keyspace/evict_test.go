package keyspace

import (
	"errors"
	"fmt"
	"testing"
)

func (f *fixture) count(prefix string, n int) (found int) {
	for i := range n {
		if f.exists(fmt.Sprint(prefix, i)) {
			found++
		}
	}
	return found
}

func TestPoliciesChooseTheirVictims(t *testing.T) {
	const n = 500
	type survivors struct{ least, most int }
	all, most, some, few := survivors{n, n}, survivors{n - 25, n}, survivors{n / 2, n - 25}, survivors{0, n / 2}
	// Each group is newer than the one before it.
	groups := []struct {
		prefix string
		expiry Expiry
	}{{"never", Never}, {"later", At(start + 9e6)}, {"first", At(start + 8e6)}}
	for policy, want := range map[Policy][]survivors{
		VolatileTTL: {all, all, few}, VolatileLRU: {all, few, most}, AllKeysLRU: {few, most, most},
		VolatileRandom: {all, some, some}, AllKeysRandom: {some, some, some},
	} {
		f := newFixture(t, Options{})
		for age, g := range groups {
			f.setTime(start + int64(age)*10_000)
			for i := range n {
				f.set(fmt.Sprint(g.prefix, i), g.expiry)
			}
		}
		f.SetMaxMemory(f.UsedMemory()*85/100, policy)
		must(t, f.MakeRoom())
		for i, g := range groups {
			if got := f.count(g.prefix, n); got < want[i].least || got > want[i].most {
				t.Errorf("%v leaves %d of the %q keys, want %v", policy, got, g.prefix, want[i])
			}
		}
		if s := f.Stats(); int(s.EvictedKeys) != 3*n-f.db.Len() || s.ExpiredKeys != 0 {
			t.Errorf("%v: %+v", policy, s)
		}
	}
}

func TestExpiredDataGoesBeforeAnyEvictionOrRefusal(t *testing.T) {
	for _, policy := range []Policy{NoEviction, AllKeysLRU} {
		f := newFixture(t, Options{})
		f.SetActiveExpire(false)
		f.fill("dead", "f", 2000, At(start+1))
		f.fill("mixed", "f", 2000, At(start+1))
		f.fill("mixed", "kept", 500, Never)
		f.SetMaxMemory(f.UsedMemory()/4, policy)
		f.setTime(start + 1)
		if err := f.MakeRoom(); err != nil || f.Stats().EvictedKeys != 0 || f.UsedMemory() > f.limit.bytes {
			t.Errorf("%v: %v, %+v", policy, err, f.Stats())
		}
	}
}

func TestWritesAreRefusedWhenNothingMayGo(t *testing.T) {
	for _, policy := range []Policy{NoEviction, VolatileTTL, VolatileLRU, VolatileRandom} {
		f := newFixture(t, Options{})
		f.fill("h", "f", 100, At(start+5000))
		f.SetMaxMemory(1, policy)
		if err := f.MakeRoom(); !errors.Is(err, ErrMaxMemory) || !f.exists("h") {
			t.Errorf("%v: %v", policy, err)
		}
	}
}

func TestLoweredLimitIsReachedInSteps(t *testing.T) {
	f := newFixture(t, Options{})
	for i := range 2000 {
		must(t, f.db.Set(fmt.Append(nil, i), make([]byte, 1000), Never))
	}
	f.SetMaxMemory(100_000, AllKeysRandom)
	if must(t, f.MakeRoom()); f.db.Len() < 1500 {
		t.Fatalf("one call left only %d keys", f.db.Len())
	}
	if f.reclaimAll(start); f.UsedMemory() > 100_000 {
		t.Fatalf("the cron left %d bytes", f.UsedMemory())
	}
}
