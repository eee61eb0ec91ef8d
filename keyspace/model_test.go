package keyspace

import (
	"maps"
	"math"
)

// The model is the engine on Go maps. It keeps only what is live: moving its
// clock deletes what has expired.

type modelField struct {
	Value    string
	Deadline int64
}

type modelKey struct {
	Value    string
	Deadline int64
	Fields   map[string]modelField // nil for a string.
}

type modelDB map[string]modelKey

func (m modelDB) clone() modelDB {
	c := modelDB{}
	for name, k := range m {
		k.Fields = maps.Clone(k.Fields)
		c[name] = k
	}
	return c
}

func (m modelDB) expire(now int64) {
	for name, k := range m {
		maps.DeleteFunc(k.Fields, func(_ string, f modelField) bool { return f.Deadline != 0 && f.Deadline <= now })
		if k.Deadline != 0 && k.Deadline <= now || k.Fields != nil && len(k.Fields) == 0 {
			delete(m, name)
		}
	}
}

// hash returns the fields of a key, creating it if need be, or nil for a string.
func (m modelDB) hash(name string) map[string]modelField {
	if _, exists := m[name]; !exists {
		m[name] = modelKey{Fields: map[string]modelField{}}
	}
	return m[name].Fields
}

func modelOutcome(old int64, x Expiry, c Condition, now int64) Outcome {
	rank := func(deadline int64) uint64 {
		if deadline == 0 {
			return math.MaxUint64
		}
		return uint64(deadline)
	}
	holds := map[Condition]bool{
		0: true, IfNone: old == 0, IfSome: old != 0,
		IfLater: rank(int64(x)) > rank(old), IfEarlier: rank(int64(x)) < rank(old),
	}
	switch {
	case x == Keep || x == Never && old == 0 || !holds[c]:
		return Unchanged
	case x != Never && int64(x) <= now:
		return Deleted
	}
	return Changed
}

// contents reads all that is live in an engine.
func contents(e *Engine, now int64) []modelDB {
	e.Begin(now)
	defer e.Commit()
	var dbs []modelDB
	for i := range e.Databases() {
		db, m := e.DB(i), modelDB{}
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			cursor = db.Scan(cursor, 50, func(name []byte, _ Type) { m[string(name)] = modelKey{} })
		}
		for name := range m {
			info, _ := db.Stat([]byte(name))
			k := modelKey{Value: string(info.Value), Deadline: info.Deadline}
			if h, err := db.Hash([]byte(name)); err == nil {
				k.Fields = make(map[string]modelField, h.Len())
				for f := range h.All() {
					k.Fields[string(f.Name)] = modelField{string(f.Value), f.Deadline}
				}
			}
			m[name] = k
		}
		dbs = append(dbs, m)
	}
	return dbs
}

func sameDB(a, b modelDB) bool {
	return maps.EqualFunc(a, b, func(x, y modelKey) bool {
		return x.Value == y.Value && x.Deadline == y.Deadline && (x.Fields == nil) == (y.Fields == nil) && maps.Equal(x.Fields, y.Fields)
	})
}
