package hashobj

import (
	"iter"

	"github.com/mayfly/mayfly/vset"
)

// fieldIndex orders the volatile fields of a table by deadline. A table with
// none has no vset.
type fieldIndex struct {
	set *vset.Set
	// rival replaces the vset in a comparison of designs (design.go).
	rival *Rival
}

// reindex records that a field's id or deadline has changed. A side with no
// deadline is not in the index.
func (t *tableHash) reindex(old, e vset.Entry, token uint32) {
	x := &t.index
	switch {
	case x.rival != nil:
		x.rival.reindex(old, e, token)
	case old == e || old.Deadline == 0 && e.Deadline == 0:
	case old.Deadline == 0:
		if x.set == nil {
			x.set = t.store.sets.NewSet()
			t.store.entries.Charge(sizeOf[vset.Set]())
		}
		x.set.Add(e)
	case e.Deadline == 0:
		mustBeIndexed(x.set.Remove(old))
	default:
		mustBeIndexed(x.set.Update(old, e))
	}
}

func mustBeIndexed(found bool) {
	if !found {
		panic("hashobj: a volatile field is not in its index")
	}
}

func (t *tableHash) dropEmptyIndex() {
	if x := &t.index; x.set != nil && x.set.Len() == 0 {
		x.set = nil
		t.store.entries.Charge(-sizeOf[vset.Set]())
	}
}

func (x *fieldIndex) len() int {
	if x.rival != nil {
		return x.rival.len
	}
	if x.set == nil {
		return 0
	}
	return x.set.Len()
}

func (x *fieldIndex) takeDue(now int64, out []uint32) int {
	if x.rival != nil {
		return x.rival.takeDue(now, out)
	}
	if x.set == nil {
		return 0
	}
	return x.set.Reclaim(now, out)
}

func (x *fieldIndex) nextDue() (at int64) {
	if x.rival != nil {
		return x.rival.nextDue()
	}
	if x.len() > 0 {
		at, _ = x.set.NextDue()
	}
	return at
}

func (x *fieldIndex) countDue(now int64) int {
	if x.rival != nil {
		return x.rival.countDue(now)
	}
	if x.set == nil {
		return 0
	}
	return x.set.CountDue(now)
}

func (x *fieldIndex) anyAfter(now int64) bool {
	if x.rival != nil {
		return x.rival.anyAfter(now)
	}
	return x.set != nil && x.set.AnyAfter(now)
}

func (x *fieldIndex) firstAfter(now int64) int64 {
	if x.rival != nil {
		return x.rival.firstAfter(now)
	}
	if x.set != nil {
		if at, found := x.set.FirstAfter(now); found {
			return at
		}
	}
	return 0
}

func (x *fieldIndex) after(now int64) iter.Seq[uint32] {
	if x.rival != nil {
		return x.rival.after(now)
	}
	if x.set == nil {
		return func(func(uint32) bool) {}
	}
	return x.set.After(now)
}

func (x *fieldIndex) discard(limit int) (empty bool) {
	if x.rival != nil {
		return x.rival.discard(limit)
	}
	return x.set == nil || x.set.Discard(limit)
}

func (x *fieldIndex) relocate(c *vset.Cursor, limit int, move func(uint32) uint32) (blocks int, done bool) {
	if x.set == nil {
		return 0, true
	}
	return x.set.Relocate(c, limit, move)
}

func (x *fieldIndex) bytes() int {
	if x.set == nil {
		return 0
	}
	return sizeOf[vset.Set]() + x.set.Bytes()
}

// Index describes the hash's vset. A packed hash needs none.
func (v View) Index() (shape string, buckets iter.Seq[vset.Bucket]) {
	none := func(func(vset.Bucket) bool) {}
	switch {
	case v.table == nil:
		return "none", none
	case v.table.index.set == nil:
		return "empty", none
	}
	return v.table.index.set.Shape(), v.table.index.set.Buckets()
}
