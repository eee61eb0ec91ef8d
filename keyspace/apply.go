package keyspace

import (
	"errors"
	"fmt"
)

// Apply repeats an effect. It acts as if no deadline had passed, so a field
// whose deadline a later effect extends is still there to be extended. Called
// inside Begin, it marks the keys as used at that time.
func (e *Engine) Apply(effect *Effect) error {
	for _, index := range []int{effect.DB, effect.ToDB} {
		if index < 0 || index >= len(e.dbs) {
			return fmt.Errorf("database %d is out of range: there are %d", index, len(e.dbs))
		}
	}
	if effect.Deadline < 0 || effect.Offset < 0 {
		return fmt.Errorf("the deadline %d or the offset %d is negative", effect.Deadline, effect.Offset)
	}
	e.Begin(e.now)
	now := e.now
	e.now = 0
	err := e.dbs[effect.DB].apply(effect)
	e.now = now
	e.Commit()
	if errors.Is(err, ErrNoKey) { // It had expired, so a snapshot left it out.
		return nil
	}
	return err
}

func (db *DB) apply(effect *Effect) (err error) {
	expiry := Expiry(effect.Deadline)
	switch effect.Kind {
	case StringSet:
		err = db.Set(effect.Key, effect.Value, expiry)
	case StringPatched:
		_, err = db.SetRange(effect.Key, effect.Offset, effect.Value)
	case KeyDeadlineSet:
		_, err = db.Expire(effect.Key, expiry, 0)
	case KeyDeleted:
		db.Delete(effect.Key)
	case KeyRenamed:
		_, err = db.Rename(effect.Key, effect.ToDB, effect.ToKey, true)
	case KeyCopied:
		_, err = db.Copy(effect.Key, effect.ToDB, effect.ToKey, true)
	case DBFlushed:
		db.Flush()
	case DBSwapped:
		db.engine.Swap(db.index, effect.ToDB)
	case FieldsSet:
		err = db.storeFields(effect.Key, effect.Fields)
	case FieldDeadlinesSet:
		err = db.HExpire(effect.Key, namesOf(effect.Fields), expiry, 0, nil)
	case FieldsDeleted:
		_, err = db.HDel(effect.Key, namesOf(effect.Fields), nil)
	case FieldsLapsed:
	default:
		err = fmt.Errorf("unknown kind of effect %d", effect.Kind)
	}
	return err
}

func namesOf(fields []Field) [][]byte {
	names := make([][]byte, len(fields))
	for i := range fields {
		names[i] = fields[i].Name
	}
	return names
}
