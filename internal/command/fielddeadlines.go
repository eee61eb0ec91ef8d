package command

import (
	"github.com/mayfly/mayfly/hashobj"
	"github.com/mayfly/mayfly/keyspace"
)

const (
	fieldsSyntax    = "FIELDS numfields field..."
	conditionSyntax = "[NX|XX|GT|LT]"
	timeSyntax      = "EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds"
)

var fieldDeadlineCommands = []command{
	{name: "hsetex", arity: -6, flags: write | denyOOM | fast, keys: oneKey, run: hsetex,
		syntax:  "key [NX|XX] [FNX|FXX] [" + timeSyntax + "|KEEPTTL] FIELDS numfields (field value)...",
		summary: "Write fields together with a deadline, all of them or none. NX and XX test the key, FNX and FXX every field."},
	{name: "hgetex", arity: -5, flags: write | fast, keys: oneKey, run: hgetex,
		syntax:  "key [" + timeSyntax + "|PERSIST] " + fieldsSyntax,
		summary: "Read fields, and move or drop their deadlines."},
	{name: "hgetdel", arity: -5, flags: write | fast, keys: oneKey, run: hgetdel,
		syntax: "key " + fieldsSyntax, summary: "Read fields and delete them."},

	{name: "hexpire", arity: -6, flags: write | fast, keys: oneKey, run: hexpire(seconds),
		syntax:  "key seconds " + conditionSyntax + " " + fieldsSyntax,
		summary: "Give fields a deadline, in seconds from now. For each: 1 set, 0 condition not met, 2 deleted at once, -2 missing."},
	{name: "hpexpire", arity: -6, flags: write | fast, keys: oneKey, run: hexpire(milliseconds),
		syntax:  "key milliseconds " + conditionSyntax + " " + fieldsSyntax,
		summary: "Give fields a deadline, in milliseconds from now."},
	{name: "hexpireat", arity: -6, flags: write | fast, keys: oneKey, run: hexpire(unixSeconds),
		syntax:  "key unix-seconds " + conditionSyntax + " " + fieldsSyntax,
		summary: "Give fields a deadline, in Unix seconds."},
	{name: "hpexpireat", arity: -6, flags: write | fast, keys: oneKey, run: hexpire(unixMilliseconds),
		syntax:  "key unix-milliseconds " + conditionSyntax + " " + fieldsSyntax,
		summary: "Give fields a deadline, in Unix milliseconds."},
	{name: "hpersist", arity: -5, flags: write | fast, keys: oneKey, run: hpersist,
		syntax: "key " + fieldsSyntax, summary: "Drop fields' deadlines. For each: 1 dropped, -1 it had none, -2 missing."},

	{name: "httl", arity: -5, flags: readOnly | fast, keys: oneKey, run: httl(seconds),
		syntax: "key " + fieldsSyntax, summary: "Tell the seconds that fields have left. For each also: -1 no deadline, -2 missing."},
	{name: "hpttl", arity: -5, flags: readOnly | fast, keys: oneKey, run: httl(milliseconds),
		syntax: "key " + fieldsSyntax, summary: "Tell the milliseconds that fields have left."},
	{name: "hexpiretime", arity: -5, flags: readOnly | fast, keys: oneKey, run: httl(unixSeconds),
		syntax: "key " + fieldsSyntax, summary: "Tell fields' deadlines, in Unix seconds."},
	{name: "hpexpiretime", arity: -5, flags: readOnly | fast, keys: oneKey, run: httl(unixMilliseconds),
		syntax: "key " + fieldsSyntax, summary: "Tell fields' deadlines, in Unix milliseconds."},

	{name: "hincrbyex", arity: -6, flags: write | denyOOM | fast | mayflyOnly, keys: oneKey, run: hincrbyex,
		syntax:  "key field increment (" + timeSyntax + ") [NX]",
		summary: "Add to a field and give it a deadline in one step, and tell the sum. With NX a deadline that it already has stays."},
	{name: "hscanex", arity: -3, flags: readOnly | mayflyOnly, keys: oneKey, run: hscanex,
		syntax:  hscanSyntax,
		summary: "Walk a hash as HSCAN does, adding each field's deadline in Unix milliseconds, or -1."},
	{name: "hexpiring", arity: -3, flags: readOnly | mayflyOnly, keys: oneKey, run: hexpiring,
		syntax:  "key count [WITHVALUES]",
		summary: "List the fields that expire soonest, in order to within 16 ms, each with its deadline in Unix milliseconds."},
}

func hsetex(r *request) error {
	const allowed = optionNX | optionXX | optionFNX | optionFXX | timeOptions | optionKeepTTL
	var o writeOptions
	pairs, err := parseFieldList(r.args[2:], 2, func(args [][]byte) error { return o.parse(args, allowed) })
	if err != nil {
		return err
	}
	expiry, badTime := o.expiry(r, leastFieldTime, keyspace.Never)

	// Valkey tests the key's type, then NX and XX, then the time, then the fields.
	if badTime != nil || o.has(optionNX|optionXX|optionFNX|optionFXX) {
		hash, err := r.db.Hash(r.args[1])
		if err != nil {
			return err
		}
		proceed := o.allowKey(!hash.Empty())
		if proceed && badTime != nil {
			return badTime
		}
		for i := 0; proceed && o.has(optionFNX|optionFXX) && i < len(pairs); i += 2 {
			_, found := hash.Get(pairs[i])
			proceed = found == o.has(optionFXX)
		}
		if !proceed {
			r.Flag(false)
			return nil
		}
	}
	_, err = r.db.HSet(r.args[1], pairs, expiry)
	r.Flag(true)
	return err
}

func hgetex(r *request) error {
	var o writeOptions
	names, err := parseFieldList(r.args[2:], 1, func(args [][]byte) error { return o.parse(args, timeOptions|optionPersist) })
	if err != nil {
		return err
	}
	expiry, badTime := o.expiry(r, leastFieldTime, keyspace.Keep)
	if badTime != nil {
		if _, err := r.db.Hash(r.args[1]); err != nil { // Valkey tests the key's type first.
			return err
		}
		return badTime
	}
	r.Array(len(names))
	return r.db.HExpire(r.args[1], names, expiry, 0, r.replyValue)
}

func hgetdel(r *request) error {
	names, err := r.plainFieldList(errFieldCount)
	if err != nil {
		return err
	}
	r.Array(len(names))
	_, err = r.db.HDel(r.args[1], names, r.replyValue)
	return err
}

func (r *request) replyValue(outcome keyspace.Outcome, value []byte) {
	if r.keepsReplying() {
		r.BulkOrNull(value, outcome != keyspace.Missing)
	}
}

// What each outcome is called in a reply.
var (
	hexpireCodes  = [...]int64{keyspace.Missing: replyMissing, keyspace.Unchanged: 0, keyspace.Changed: 1, keyspace.Deleted: 2}
	hpersistCodes = [...]int64{keyspace.Missing: replyMissing, keyspace.Unchanged: replyNoDeadline, keyspace.Changed: 1}
)

func hexpire(unit timeUnit) func(*request) error {
	return func(r *request) error {
		var condition keyspace.Condition
		names, err := parseFieldList(r.args[3:], 1, func(args [][]byte) (err error) {
			condition, err = parseCondition(condition, args)
			return err
		})
		if err != nil {
			return err
		}
		expiry, err := r.parseExpiry(r.args[2], unit, leastFieldTime)
		if err != nil {
			return err
		}
		r.Array(len(names))
		return r.db.HExpire(r.args[1], names, expiry, condition, func(o keyspace.Outcome, _ []byte) { r.Int(hexpireCodes[o]) })
	}
}

func hpersist(r *request) error {
	names, err := r.plainFieldList(errFieldCount)
	if err != nil {
		return err
	}
	r.Array(len(names))
	return r.db.HExpire(r.args[1], names, keyspace.Never, 0, func(o keyspace.Outcome, _ []byte) { r.Int(hpersistCodes[o]) })
}

func httl(unit timeUnit) func(*request) error {
	return func(r *request) error {
		names, err := r.plainFieldList(errSyntax)
		if err != nil {
			return err
		}
		if r.Array(len(names)); len(names) == 1 {
			_, deadline, found, err := r.db.HGet(r.args[1], names[0])
			r.replyDeadline(deadline, found, unit)
			return err
		}
		hash, err := r.db.Hash(r.args[1])
		if err != nil {
			return err
		}
		for _, name := range names {
			field, found := hash.Get(name)
			r.replyDeadline(field.Deadline, found, unit)
		}
		return nil
	}
}

func hincrbyex(r *request) error {
	var o writeOptions
	if err := o.parse(r.args[4:], timeOptions|optionNX); err != nil || !o.has(timeOptions) {
		return errSyntax
	}
	expiry, err := o.expiry(r, leastFieldTime, keyspace.Keep)
	if err != nil {
		return err
	}
	return r.incrementField(func(old hashobj.Field) keyspace.Expiry {
		if o.has(optionNX) && old.Deadline != 0 {
			return keyspace.Keep
		}
		return expiry
	})
}

func hexpiring(r *request) error {
	count, parts, err := r.parseCountWithValues()
	if err != nil {
		return err
	}
	if count < 0 {
		return errorf("value is out of range, must be positive")
	}
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	list := r.beginFieldArray(parts|deadlinePart, r.RESP3)
	for field := range hash.Soonest() {
		if int64(list.fields) == count {
			break
		}
		list.add(field)
	}
	list.end()
	return nil
}
