package keyspace

import (
	"fmt"

	"github.com/mayfly/mayfly/hashobj"
)

// Hash is a hash opened for reading.
type Hash = hashobj.View

// Hash opens a hash. A key that does not exist gives an empty one.
func (db *DB) Hash(name []byte) (Hash, error) {
	var k key
	if found, err := db.lookupToRead(name, TypeHash, &k); !found {
		return Hash{}, err
	}
	return db.engine.hashOf(&k), nil
}

// HGet reads one field. Finding it live proves that its hash exists, which spares a look at the
// hash's index. Anything else is left to the usual lookup.
func (db *DB) HGet(name, field []byte) (value []byte, deadline int64, found bool, err error) {
	e := db.engine
	var k key
	if db.find(name, &k) && k.kind == TypeHash && !e.passed(k.deadline) {
		value, deadline, found = e.hashes.Get(k.payload, field, e.now)
	}
	if !found {
		_, err = db.lookupToRead(name, TypeHash, &k)
		return nil, 0, false, err
	}
	e.counts.hits++
	k.touch(e.use)
	return value, deadline, true, nil
}

// HSet stores alternating field names and values, and counts those that are new.
func (db *DB) HSet(name []byte, pairs [][]byte, x Expiry) (added int, err error) {
	e := db.engine
	var k key
	var h hashEdit
	if err := db.open(name, &k, &h); err != nil {
		return 0, err
	}
	if err := e.reserve(1, len(name)+h.RoomToSet(len(pairs)/2, totalLen(pairs))); err != nil {
		return 0, err
	}
	for i := 0; i < len(pairs); i += 2 {
		if e.setField(&h, pairs[i], pairs[i+1], x) {
			added++
		}
	}
	deadline := x.over(0)
	db.emitSetFields(&k, deadline)
	// Fields with a past deadline are stored and then deleted, since listeners must hear of both.
	if e.passed(deadline) {
		var s hashobj.Slot
		for i := 0; i < len(pairs); i += 2 {
			if h.Find(pairs[i], &s); s.Found() {
				e.deleteField(&h, &s)
			}
		}
		db.emitFields(&e.effects.changed, Effect{Kind: FieldsDeleted, Cause: ByPastDeadline, Key: name})
	}
	db.finish(&k, &h)
	return added, nil
}

// storeFields stores fields, each with its own deadline. It skips those that have expired.
func (db *DB) storeFields(name []byte, fields []Field) error {
	e := db.engine
	size, err := sizeOfFields(fields)
	if err != nil {
		return err
	}
	var k key
	var h hashEdit
	if err := db.open(name, &k, &h); err != nil {
		return err
	}
	if err := e.reserve(1, len(name)+h.RoomToSet(len(fields), size)); err != nil {
		return err
	}
	filled := h.Fill(fields)
	for _, f := range fields {
		if filled {
			e.gather(&e.effects.changed, f)
		} else if !e.passed(f.Deadline) {
			e.setField(&h, f.Name, f.Value, Expiry(f.Deadline))
		}
	}
	if e.effects.changed.count > 0 {
		db.emitSetFields(&k, 0)
		db.finish(&k, &h)
	}
	return nil
}

// ReplaceHash makes a key a hash of these fields, some of which must be live, whatever it held before.
func (db *DB) ReplaceHash(name []byte, fields []Field, x Expiry) error {
	e := db.engine
	size, err := sizeOfFields(fields)
	if err != nil {
		return err
	}
	fresh := e.hashes.Edit(nil, e.now)
	if err := e.reserve(2, 2*(len(name)+fresh.RoomToSet(len(fields), size))); err != nil {
		return err
	}
	db.Delete(name)
	if err := db.storeFields(name, fields); err != nil || x == Never {
		return err
	}
	_, err = db.Expire(name, x, 0)
	return err
}

func sizeOfFields(fields []Field) (size int, _ error) {
	for _, f := range fields {
		if f.Deadline < 0 {
			return 0, fmt.Errorf("the deadline %d is negative", f.Deadline)
		}
		size += len(f.Name) + len(f.Value)
	}
	return size, nil
}

// setField takes a field that has expired but is still stored for a missing one, and gathers its expiry.
func (e *Engine) setField(h *hashEdit, name, value []byte, x Expiry) (added bool) {
	var s hashobj.Slot
	h.Find(name, &s)
	old := s.Deadline()
	if added = !h.Live(&s); added && s.Found() {
		// A field named twice with a past deadline does not expire twice.
		if old != int64(x) {
			e.gatherCopy(&e.effects.expired, s.Field())
		}
		old = 0
	}
	deadline := x.over(old)
	h.Put(&s, value, deadline)
	e.gather(&e.effects.changed, Field{Name: name, Value: value, Deadline: deadline})
	return added
}

func (db *DB) emitSetFields(k *key, deadline int64) {
	x := &db.engine.effects
	db.emitFields(&x.expired, Effect{Kind: FieldsDeleted, Cause: ByExpiry, Key: k.name})
	db.emitFields(&x.changed, Effect{Kind: FieldsSet, Key: k.name, Created: k.id == 0, Deadline: deadline})
}

func (e *Engine) deleteField(h *hashEdit, s *hashobj.Slot) {
	e.gatherCopy(&e.effects.changed, s.Field())
	h.Delete(s)
}

// HExpire changes the deadlines of fields, from left to right, where the
// conditions hold. Unless visit is nil, it is told each outcome and shown the
// field's value. With Keep it only reads.
func (db *DB) HExpire(name []byte, fields [][]byte, x Expiry, c Condition, visit func(Outcome, []byte)) error {
	e := db.engine
	var k key
	var h hashEdit
	if err := db.open(name, &k, &h); err != nil {
		return err
	}
	effect := Effect{Kind: FieldDeadlinesSet, Key: name, Deadline: x.over(0)}
	if e.passed(effect.Deadline) {
		effect = Effect{Kind: FieldsDeleted, Cause: ByPastDeadline, Key: name}
	} else if x != Keep && k.id != 0 {
		if err := e.reserve(1, len(name)+h.RoomToRetime(fields)); err != nil {
			return err
		}
	}
	var s hashobj.Slot
	for _, field := range fields {
		outcome, f := Missing, Field{}
		if h.Find(field, &s); h.Live(&s) {
			f = s.Field()
			outcome = e.judge(f.Deadline, x, c)
		}
		if visit != nil {
			visit(outcome, f.Value)
		}
		switch outcome {
		case Changed:
			h.Put(&s, f.Value, effect.Deadline)
			e.gather(&e.effects.changed, Field{Name: field, Deadline: effect.Deadline})
		case Deleted:
			e.deleteField(&h, &s)
		}
	}
	db.finishIfChanged(&k, &h, effect)
	return nil
}

// HDel removes fields and counts those that existed. Unless visit is nil, it
// is told Deleted with each one's value, or Missing.
func (db *DB) HDel(name []byte, fields [][]byte, visit func(Outcome, []byte)) (deleted int, err error) {
	var k key
	var h hashEdit
	if err := db.open(name, &k, &h); err != nil {
		return 0, err
	}
	var s hashobj.Slot
	for _, field := range fields {
		if h.Find(field, &s); h.Live(&s) {
			if visit != nil {
				visit(Deleted, s.Field().Value)
			}
			db.engine.deleteField(&h, &s)
			deleted++
		} else if visit != nil {
			visit(Missing, nil)
		}
	}
	db.finishIfChanged(&k, &h, Effect{Kind: FieldsDeleted, Key: name})
	return deleted, nil
}

func (db *DB) finishIfChanged(k *key, h *hashEdit, effect Effect) {
	if changed := &db.engine.effects.changed; changed.count > 0 {
		db.emitFields(changed, effect)
		db.finish(k, h)
	}
}
