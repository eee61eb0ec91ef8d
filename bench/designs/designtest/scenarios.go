package designtest

import (
	"errors"
	"fmt"

	"github.com/mayfly/mayfly/bench/internal/sim"
	"github.com/mayfly/mayfly/keyspace"
)

var scenarios = []struct {
	name string
	play func(*rig)
}{
	{"one field", oneField},
	{"all due at one instant", oneInstant},
	{"deadlines from a millisecond to the end of time", everyDistance},
	{"a large hash deleted as it comes due", deletedWhileDue},
	{"compaction", compaction},
	{"random commands", randomCommands},
}

func name(prefix string, i int) []byte { return fmt.Append(nil, prefix, i) }

func (r *rig) in(ms int64) keyspace.Expiry { return keyspace.At(r.now + ms) }

func (r *rig) setField(hash string, i, size int, x keyspace.Expiry) {
	r.run(sim.Op{Kind: sim.Set, Key: []byte(hash), Field: name("f", i), Size: size, Expiry: x})
}

func oneField(r *rig) {
	r.setField("h", 0, 8, keyspace.Never)
	for _, ttl := range []int64{1, 77, 5000} {
		r.setField("h", 1, 8, r.in(ttl))
		r.now += ttl - 1
		r.sim.AdvanceTo(r.now)
		r.verify()
		r.now++
		r.settle()
	}
}

func oneInstant(r *rig) {
	r.setField("h", 0, 8, keyspace.Never)
	for i := 1; i <= 3000; i++ {
		r.setField("h", i, 8, r.in(500))
	}
	for i := range 500 {
		r.run(sim.Op{Kind: sim.Set, Key: name("s", i), Expiry: r.in(500)})
		r.run(sim.Op{Kind: sim.Delete, Key: []byte("h"), Field: name("f", 5*i+1)})
	}
	r.now += 500
}

func everyDistance(r *rig) {
	for bit := range 62 {
		for i := range 5 {
			r.setField("h", 5*bit+i, 8, r.in(1<<bit+r.random.Int64N(1<<bit)))
		}
	}
	for range 4 {
		r.settle()
	}
}

func deletedWhileDue(r *rig) {
	for i := range 3000 {
		r.setField(string(name("h", i%3)), i, 8, r.in(100+r.random.Int64N(200)))
	}
	r.setField("h0", -1, 8, keyspace.Never)
	r.now += 200
	r.run(sim.Op{Kind: sim.Delete, Key: []byte("h1")})
	r.run(sim.Op{Kind: sim.Expire, Key: []byte("h0"), Expiry: r.in(100_000)})
	r.now += 100
}

// compaction leaves every page a third full, so that the survivors are given new ids.
func compaction(r *rig) {
	for i := range 3000 {
		x := r.in(1 + r.random.Int64N(100))
		if i%3 == 0 {
			x = r.in(40_000 + r.random.Int64N(10_000))
		}
		if i%10 == 0 {
			r.run(sim.Op{Kind: sim.Set, Key: name("s", i), Size: 1000, Expiry: x})
		} else {
			r.setField("h", i, 1000, x)
		}
	}
	r.now += 100
	r.settle()
	r.run(sim.Op{Kind: sim.Delete, Key: []byte("absent")}) // Wakes the cron.
	r.settle()
	if !r.passive && r.sim.Engine().Stats().CompactedEntries == 0 {
		must(errors.New("nothing was compacted, so expired entries were not freed in time"))
	}
}

func randomCommands(r *rig) {
	for i := range 12_000 {
		op := sim.Op{Key: name("h", r.random.IntN(1+r.random.IntN(6))), Field: name("f", r.random.IntN(600))}
		if r.random.IntN(8) > 0 {
			op.Expiry = r.in(1 + r.random.Int64N(4<<(4*r.random.IntN(4))))
		}
		switch n := r.random.IntN(1000); {
		case n < 500:
			op.Kind, op.Size = sim.Set, r.random.IntN(40)
		case n < 700:
			op.Kind = sim.Expire
		case n < 800:
			op.Kind = sim.Delete
		case n < 995:
			op.Kind, op.Key, op.Field = sim.Kind(n%4), name("s", r.random.IntN(200)), nil
		case n < 997:
			op.Kind, op.Field, op.Expiry = sim.Expire, nil, r.in(1+r.random.Int64N(8000))
		case n < 998:
			op.Kind, op.Field = sim.Delete, nil
		default:
			r.rename(string(op.Key), string(name("h", 6)))
			continue
		}
		r.run(op)
		if r.now += r.random.Int64N(3); i%2000 == 0 {
			r.verify()
		}
	}
	r.now += 20_000
}
