package keyspace

import (
	"slices"

	"github.com/mayfly/mayfly/hashobj"
)

// Field is a field of a hash.
type Field = hashobj.Field

// Kind says what an effect did, and which of its members it uses besides DB.
type Kind uint8

const (
	// StringSet made Key a string with Value and Deadline.
	StringSet Kind = iota + 1
	// StringPatched wrote Value at Offset in the string Key, padding with zeros.
	StringPatched
	// KeyDeadlineSet gave Key the Deadline, or none.
	KeyDeadlineSet
	// KeyDeleted removed Key, which had the Type and, if a string, the Value, for a Cause.
	KeyDeleted
	// KeyRenamed moved Key to ToKey in ToDB, over whatever was there.
	KeyRenamed
	// KeyCopied copied Key to ToKey in ToDB, over whatever was there.
	KeyCopied
	// DBFlushed emptied the database.
	DBFlushed
	// DBSwapped exchanged the database with ToDB.
	DBSwapped
	// FieldsSet stored Fields in the hash Key, each with its own deadline.
	// Deadline is set if the command gave them all one.
	FieldsSet
	// FieldDeadlinesSet gave the Fields, which have only names, the Deadline or none.
	FieldDeadlinesSet
	// FieldsDeleted removed Fields, shown with their last values, for a Cause.
	FieldsDeleted
	// FieldsLapsed is late news of expired Fields, whose large hash was deleted
	// whole by an earlier effect. It changes nothing, so a log leaves it out.
	FieldsLapsed
)

// Cause says why something was deleted.
type Cause uint8

const (
	// ByCommand is the cause of everything that a client asked for directly.
	ByCommand Cause = iota
	// ByExpiry means that a deadline came.
	ByExpiry
	// ByPastDeadline means that a command set a deadline which had already passed.
	ByPastDeadline
	// ByEviction means that memory was short.
	ByEviction
	// ByLastField means that a hash had no live field left.
	ByLastField
)

// Effect is one change. Deadlines are absolute, so applying it needs no clock.
type Effect struct {
	Kind  Kind
	Cause Cause
	Type  Type
	// Created is set if the key, or ToKey, did not exist before.
	Created bool

	DB       int
	Key      []byte
	Value    []byte
	Offset   int
	Deadline int64
	Fields   []Field
	ToDB     int
	ToKey    []byte
}

// Listener hears of every change. It must not call the engine, and must copy
// what it keeps of an effect.
type Listener interface {
	Effect(*Effect)
	// Commit ends a group of effects that belong together.
	Commit()
}

type effects struct {
	listeners   []Listener
	current     Effect // Kept here so that it is not allocated each time.
	uncommitted bool
	// A write gathers the expired fields that it meets, and those it changes.
	expired, changed fieldList
}

// Subscribe adds a listener. With none, expiry is cheaper: a hash whose fields
// have all expired is dropped whole.
func (e *Engine) Subscribe(l Listener) { e.effects.listeners = append(e.effects.listeners, l) }

// Unsubscribe removes a listener.
func (e *Engine) Unsubscribe(l Listener) {
	e.effects.listeners = slices.DeleteFunc(slices.Clone(e.effects.listeners), func(other Listener) bool { return other == l })
}

func (e *Engine) observed() bool { return len(e.effects.listeners) > 0 }

// emit counts changes and reports their effect.
func (db *DB) emit(changes int, effect Effect) {
	e := db.engine
	if e.counts.changes += int64(changes); e.observed() {
		e.effects.current = effect
		e.effects.send(db.index)
	}
}

func (x *effects) send(db int) {
	x.current.DB, x.uncommitted = db, true
	for _, l := range x.listeners {
		l.Effect(&x.current)
	}
	x.current = Effect{}
}

func (x *effects) commit() {
	x.uncommitted = false
	for _, l := range x.listeners {
		l.Commit()
	}
}

// fieldList gathers the fields of one effect, or only counts them if nobody listens.
type fieldList struct {
	count  int
	fields []Field
	copies []byte
}

func (e *Engine) gather(l *fieldList, f Field) {
	if l.count++; e.observed() {
		l.fields = append(l.fields, f)
	}
}

// gatherCopy is for a field whose memory is about to be reused.
func (e *Engine) gatherCopy(l *fieldList, f Field) {
	if e.observed() {
		start := len(l.copies)
		l.copies = append(append(l.copies, f.Name...), f.Value...)
		both := slices.Clip(l.copies[start:])
		f.Name, f.Value = both[:len(f.Name):len(f.Name)], both[len(f.Name):]
	}
	e.gather(l, f)
}

// emitFields reports the gathered fields, if any, and empties the list.
func (db *DB) emitFields(l *fieldList, effect Effect) {
	if l.count == 0 {
		return
	}
	if effect.Kind == FieldsDeleted && effect.Cause != ByCommand {
		db.engine.counts.expiredFields += int64(l.count)
	}
	effect.Type, effect.Fields = TypeHash, l.fields
	db.emit(l.count, effect)
	l.reset()
}

func (l *fieldList) reset() {
	const keptFields, keptBytes = 4 << 10, 256 << 10
	clear(l.fields)
	l.count, l.fields, l.copies = 0, l.fields[:0], l.copies[:0]
	if cap(l.fields) > keptFields || cap(l.copies) > keptBytes {
		*l = fieldList{}
	}
}
