package keyspace

import (
	"errors"
	"fmt"
)

// Check verifies the engine's invariants. It visits everything, and is for tests.
func (e *Engine) Check() error {
	for i := range e.dbs {
		if err := e.dbs[i].check(); err != nil {
			return fmt.Errorf("database %d: %w", i, err)
		}
	}
	return nil
}

func (db *DB) check() error {
	e, s := db.engine, db.space
	booked := map[uint32]int{}
	for lane, set := range s.schedule.lanes {
		if err := set.Check(); err != nil {
			return err
		}
		for id := range set.After(0) {
			booked[id] = lane
		}
	}
	var recount space
	var ids []uint32
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		ids, cursor = s.keys.Segment(cursor, ids)
	}
	for _, id := range ids {
		k := e.keyAt(id)
		lane, isBooked := booked[id]
		delete(booked, id)
		if b := k.booking(); s.schedule.rival == nil && (isBooked != (b.Deadline != 0) || lane != b.lane) {
			return fmt.Errorf("key %q is not in the right lane", k.name)
		}
		if s.saving == nil && e.entries.At(id).Mark() != e.mark {
			return fmt.Errorf("key %q is marked as unsaved", k.name)
		}
		recount.countDeadline(0, k.deadline)
		if k.kind == TypeHash {
			recount.countFields(0, e.hashOf(&k).Volatile())
			if err := e.checkHash(&k); err != nil {
				return fmt.Errorf("key %q: %w", k.name, err)
			}
		}
	}
	if len(booked) > 0 {
		return fmt.Errorf("the schedule holds %d stale ids", len(booked))
	}
	counted := DBStats{len(ids), recount.volatileKeys, recount.volatileHashes, recount.volatileFields}
	if counted != db.Stats() || recount.deadlineSum != s.deadlineSum {
		return fmt.Errorf("%+v are counted as %+v, or their deadlines are summed wrongly", counted, db.Stats())
	}
	return s.keys.Check()
}

func (e *Engine) checkHash(k *key) error {
	h := e.hashOf(k)
	exact := value{deadline: k.deadline, fieldsDue: h.FirstDeadlineAfter(0)}
	switch {
	case h.Stored() == 0:
		return errors.New("an empty hash is stored")
	case (k.wake() == 0) != (exact.wake() == 0), h.Packed() && k.wake() != exact.wake():
		return fmt.Errorf("it wakes at %d for a deadline of %d", k.wake(), exact.wake())
	}
	return h.Check()
}
