package command

import (
	"math"

	"github.com/mayfly/mayfly/hashobj"
	"github.com/mayfly/mayfly/keyspace"
)

var hashCommands = []command{
	{name: "hset", arity: -4, flags: write | denyOOM | fast, keys: oneKey, run: hset,
		syntax: "key (field value)...", summary: "Write fields, dropping their deadlines, and tell how many are new."},
	{name: "hmset", arity: -4, flags: write | denyOOM | fast, keys: oneKey, run: hmset,
		syntax: "key (field value)...", summary: "Write fields as HSET does, and answer OK."},
	{name: "hsetnx", arity: 4, flags: write | denyOOM | fast, keys: oneKey, run: hsetnx,
		syntax: "key field value", summary: "Write a field only if it is missing."},
	{name: "hdel", arity: -3, flags: write | fast, keys: oneKey, run: hdel,
		syntax: "key field...", summary: "Delete fields. The key goes with its last field."},
	{name: "hincrby", arity: 4, flags: write | denyOOM | fast, keys: oneKey, run: hincrby,
		syntax: "key field increment", summary: "Add an integer to a field, keeping its deadline."},
	{name: "hincrbyfloat", arity: 4, flags: write | denyOOM | fast, keys: oneKey, run: hincrbyfloat,
		syntax: "key field increment", summary: "Add a floating-point number to a field, keeping its deadline."},

	{name: "hget", arity: 3, flags: readOnly | fast, keys: oneKey, run: hget,
		syntax: "key field", summary: "Read a field."},
	{name: "hmget", arity: -3, flags: readOnly | fast, keys: oneKey, run: hmget,
		syntax: "key field...", summary: "Read several fields."},
	{name: "hexists", arity: 3, flags: readOnly | fast, keys: oneKey, run: hexists,
		syntax: "key field", summary: "Tell whether a field exists."},
	{name: "hstrlen", arity: 3, flags: readOnly | fast, keys: oneKey, run: hstrlen,
		syntax: "key field", summary: "Tell the length of a field's value."},
	{name: "hlen", arity: 2, flags: readOnly | fast, keys: oneKey, run: hlen,
		syntax: "key", summary: "Count the live fields."},
	{name: "hgetall", arity: 2, flags: readOnly, keys: oneKey, run: allFields(namePart | valuePart),
		syntax: "key", summary: "Read every field with its value."},
	{name: "hkeys", arity: 2, flags: readOnly, keys: oneKey, run: allFields(namePart),
		syntax: "key", summary: "List every field's name."},
	{name: "hvals", arity: 2, flags: readOnly, keys: oneKey, run: allFields(valuePart),
		syntax: "key", summary: "List every field's value."},
	{name: "hrandfield", arity: -2, flags: readOnly, keys: oneKey, run: hrandfield,
		syntax: "key [count [WITHVALUES]]", summary: "Pick fields at random. A negative count allows repeats."},
	{name: "hscan", arity: -3, flags: readOnly, keys: oneKey, run: hscan,
		syntax: hscanSyntax, summary: "Walk a hash in steps, from cursor 0 until 0 comes back."},
}

func (r *request) setFields() (added int, err error) {
	if len(r.args)%2 != 0 {
		return 0, errArity(r.name())
	}
	return r.db.HSet(r.args[1], r.args[2:], keyspace.Never)
}

func hset(r *request) error {
	added, err := r.setFields()
	r.Int(int64(added))
	return err
}

func hmset(r *request) error {
	_, err := r.setFields()
	r.OK()
	return err
}

func hsetnx(r *request) error {
	_, found, err := r.field()
	if err == nil && !found {
		_, err = r.setFields()
	}
	r.Flag(!found)
	return err
}

func hdel(r *request) error {
	deleted, err := r.db.HDel(r.args[1], r.args[2:], nil)
	r.Int(int64(deleted))
	return err
}

// field looks up the field that the first two arguments name.
func (r *request) field() (field hashobj.Field, found bool, err error) {
	field.Value, field.Deadline, found, err = r.db.HGet(r.args[1], r.args[2])
	return field, found, err
}

func hget(r *request) error {
	value, _, found, err := r.db.HGet(r.args[1], r.args[2])
	r.BulkOrNull(value, found)
	return err
}

func hexists(r *request) error {
	_, found, err := r.field()
	r.Flag(found)
	return err
}

func hstrlen(r *request) error {
	field, _, err := r.field()
	r.Int(int64(len(field.Value)))
	return err
}

func hmget(r *request) error {
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	r.Array(len(r.args) - 2)
	for _, name := range r.args[2:] {
		field, found := hash.Get(name)
		r.BulkOrNull(field.Value, found)
		if err := r.checkReplySize(); err != nil {
			return err
		}
	}
	return nil
}

func hlen(r *request) error {
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	r.Int(int64(hash.Len()))
	return nil
}

func allFields(parts fieldParts) func(*request) error {
	return func(r *request) error {
		hash, err := r.db.Hash(r.args[1])
		if err != nil {
			return err
		}
		if parts == namePart|valuePart {
			r.Map(hash.Len())
		} else {
			r.Array(hash.Len())
		}
		for field := range hash.All() {
			r.replyField(field, parts)
		}
		return nil
	}
}

func hrandfield(r *request) error {
	if len(r.args) > 2 {
		return hrandfieldCount(r)
	}
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	if hash.Empty() {
		r.Null()
	}
	for field := range hash.Sample(1, false) {
		r.Bulk(field.Name)
	}
	return nil
}

func hrandfieldCount(r *request) error {
	count, parts, err := r.parseCountWithValues()
	if err != nil {
		return err
	}
	picks := max(count, -count)
	if picks > math.MaxInt64/int64(parts.count()) {
		return errorf("value is out of range")
	}
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	if count < 0 && !hash.Empty() {
		if err := r.checkReplyCanFit(picks, len("$0\r\n\r\n")); err != nil {
			return err
		}
	}
	list := r.beginFieldArray(parts, r.RESP3)
	for field := range hash.Sample(int(min(picks, math.MaxInt)), count > 0) {
		list.add(field)
		if err := r.checkReplySize(); err != nil {
			return err
		}
	}
	list.end()
	return nil
}

// parseCountWithValues reads "count [WITHVALUES]" after the key.
func (r *request) parseCountWithValues() (count int64, parts fieldParts, err error) {
	count, err = parseIntBetween(r.args[2], -math.MaxInt64, math.MaxInt64)
	switch {
	case err != nil || len(r.args) == 3:
		return count, namePart, err
	case len(r.args) == 4 && isWord(r.args[3], "withvalues"):
		return count, namePart | valuePart, nil
	}
	return 0, 0, errSyntax
}
