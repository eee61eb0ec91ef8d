package keyspace

import (
	"encoding/binary"

	"github.com/mayfly/mayfly/hashobj"
)

// Type is what a key holds.
type Type uint8

// The types.
const (
	TypeNone Type = iota
	TypeString
	TypeHash
)

// String returns the name that the TYPE command gives.
func (t Type) String() string { return [...]string{"none", "string", "hash"}[t] }

// A key is one entry. The entry's deadline is the key's wake time: when the
// cron must next visit it, for its own deadline or for a field's. Its value is
//
//	1 byte     the type, and ownDeadlineBit
//	3 bytes    the second of its last use
//	8 bytes    its own deadline, if it is a hash that has one
//	payload    the string, or the body of the hash
const (
	ownDeadlineBit = 0x80
	headSize       = 4
	maxHeadSize    = headSize + 8
	useMask        = 1<<24 - 1
)

func useStamp(now int64) uint32 { return uint32(now/1000) & useMask }

// value is what a key holds.
type value struct {
	kind     Type
	deadline int64
	// fieldsDue is when a hash next has a field to reclaim, or 0 for never. When
	// read from a key, it is also 0 if the key's own deadline comes first.
	fieldsDue int64
	payload   []byte
}

func (v *value) wake() int64 { return hashobj.Earlier(v.deadline, v.fieldsDue) }

func (v *value) appendHead(out []byte, use uint32) []byte {
	out = binary.LittleEndian.AppendUint32(out, use<<8|uint32(v.kind))
	if v.kind == TypeHash && v.deadline != 0 {
		out[0] |= ownDeadlineBit
		out = binary.LittleEndian.AppendUint64(out, uint64(v.deadline))
	}
	return out
}

// key is a name, and the entry that has it, if any.
type key struct {
	name []byte
	hash uint64
	id   uint32 // 0 if there is no entry.
	head []byte
	// unscheduled is set while the cron holds the key out of the schedule.
	unscheduled bool
	value
}

func (k *key) lastUse() uint32 { return binary.LittleEndian.Uint32(k.head) >> 8 }

func (k *key) touch(use uint32) { binary.LittleEndian.PutUint32(k.head, use<<8|uint32(k.head[0])) }

// load decodes the entry id into k, and returns the entry's name.
func (e *Engine) load(k *key, id uint32) (name []byte) {
	stored := e.entries.At(id)
	name, k.head = stored.Parts()
	k.id, k.kind, k.payload = id, Type(k.head[0]&^ownDeadlineBit), k.head[headSize:]
	switch wake := stored.Deadline(); {
	case k.kind == TypeString:
		k.deadline, k.fieldsDue = wake, 0
	case k.head[0]&ownDeadlineBit == 0:
		k.deadline, k.fieldsDue = 0, wake
	default:
		k.deadline, k.fieldsDue = int64(binary.LittleEndian.Uint64(k.payload)), 0
		if k.payload = k.head[maxHeadSize:]; wake < k.deadline {
			k.fieldsDue = wake
		}
	}
	return name
}

// keyAt returns the key that has an id. Its name is valid until it changes.
func (e *Engine) keyAt(id uint32) (k key) {
	k.name = e.load(&k, id)
	k.hash = e.entries.Hash(k.name)
	return k
}

func (e *Engine) hashOf(k *key) hashobj.View { return e.hashes.View(k.payload, e.now) }

// live reports whether a stored key exists for clients.
func (e *Engine) live(k *key) bool {
	return !e.passed(k.deadline) && (k.kind != TypeHash || !e.hashOf(k).Empty())
}

// find loads the key that is stored under a name, live or not.
func (db *DB) find(name []byte, k *key) (stored bool) {
	e := db.engine
	*k = key{name: name, hash: e.entries.Hash(name)}
	id := e.entries.Find(&db.space.keys, name, k.hash)
	if id != 0 {
		e.load(k, id)
	}
	return id != 0
}

// lookup is how every command finds a key. One whose own deadline has passed
// is deleted. A hash with no live field is only hidden: it is left with an id
// and TypeNone.
func (db *DB) lookup(name []byte, k *key) (exists bool) {
	e := db.engine
	if !db.find(name, k) {
		return false
	}
	if e.live(k) {
		return true
	}
	if e.passed(k.deadline) {
		db.delete(k, ByExpiry)
	}
	k.kind = TypeNone
	return false
}

// lookupToRead counts a hit or a miss, and marks the key as used.
func (db *DB) lookupToRead(name []byte, want Type, k *key) (exists bool, err error) {
	e := db.engine
	if !db.lookup(name, k) {
		e.counts.misses++
		return false, nil
	}
	e.counts.hits++
	k.touch(e.use)
	if k.kind != want {
		return false, ErrWrongType
	}
	return true, nil
}

// lookupToWrite marks the key as used, and clears a hidden hash out of the way.
func (db *DB) lookupToWrite(name []byte, k *key) (exists bool) {
	if db.lookup(name, k) {
		k.touch(db.engine.use)
		return true
	}
	if k.id != 0 {
		k.kind = TypeHash
		h := db.edit(k)
		db.deleteDeadHash(k, &h)
	}
	return false
}
