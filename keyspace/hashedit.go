package keyspace

import (
	"bytes"

	"github.com/mayfly/mayfly/hashobj"
)

// hashEdit is a change to the hash of one key, from open or edit to finish.
type hashEdit struct {
	hashobj.Editor
	volatileBefore int
}

// open starts an edit of the hash with this name, which need not exist.
func (db *DB) open(name []byte, k *key, h *hashEdit) error {
	if db.lookupToWrite(name, k) && k.kind != TypeHash {
		return ErrWrongType
	}
	*h = db.edit(k)
	return nil
}

// edit is open for a key that is already looked up.
func (db *DB) edit(k *key) hashEdit {
	db.space.beforeChange(k)
	h := db.engine.hashes.Edit(k.payload, db.engine.now)
	return hashEdit{Editor: h, volatileBefore: h.Volatile()}
}

// finish stores an edited hash in its key, or deletes the key if no field is live.
func (db *DB) finish(k *key, h *hashEdit) {
	if h.Empty() {
		db.deleteDeadHash(k, h)
	} else {
		db.keep(k, h, 0)
	}
}

// keep stores an edited hash in its key, to be visited no sooner than notBefore.
func (db *DB) keep(k *key, h *hashEdit, notBefore int64) {
	db.space.countFields(h.volatileBefore, h.Volatile())
	v := value{kind: TypeHash, deadline: k.deadline}
	if v.payload, v.fieldsDue = h.Finish(k.fieldsDue); v.fieldsDue != 0 {
		v.fieldsDue = max(v.fieldsDue, notBefore)
	}
	inPlace := len(v.payload) == len(k.payload) && &v.payload[0] == &k.payload[0]
	if !inPlace || v.wake() != k.wake() || k.unscheduled {
		db.space.put(k, v, 0)
	}
}

// deleteDeadHash removes a key whose remaining fields, if any, have all expired.
func (db *DB) deleteDeadHash(k *key, h *hashEdit) {
	e := db.engine
	expired := h.Stored()
	e.counts.expiredFields += int64(expired)
	db.space.countFields(h.volatileBefore, 0)
	var witness func([]Field)
	if e.observed() && expired > 0 {
		witness = db.witness(k.name, h.Small())
	}
	h.Release(witness)
	db.emit(1+expired, Effect{Kind: KeyDeleted, Cause: ByLastField, Key: k.name, Type: TypeHash})
	if k.id != 0 {
		db.space.remove(k)
	}
}

// witness returns a function that reports the expired fields of a dead hash.
// Those of a large one are reported as it is freed, after its key has gone.
func (db *DB) witness(name []byte, atOnce bool) func([]Field) {
	effect := Effect{Kind: FieldsLapsed, Cause: ByExpiry, Key: bytes.Clone(name), Type: TypeHash}
	if atOnce {
		effect.Kind = FieldsDeleted
	}
	return func(fields []Field) {
		effect.Fields = fields
		db.emit(0, effect)
	}
}
