package command

import "github.com/mayfly/mayfly/keyspace"

var stringCommands = []command{
	{name: "set", arity: -3, flags: write | denyOOM, keys: oneKey, run: set,
		syntax:  "key value [NX|XX|" + valueConditionSyntax + "] [GET] [" + timeSyntax + "|KEEPTTL]",
		summary: "Write a string in place of whatever the key holds. GET answers with the old value."},
	{name: "setnx", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: msetnx,
		syntax: "key value", summary: "Write a string only if the key is missing."},
	{name: "setex", arity: 4, flags: write | denyOOM, keys: oneKey, run: setex(seconds),
		syntax: "key seconds value", summary: "Write a string that lives for some seconds."},
	{name: "psetex", arity: 4, flags: write | denyOOM, keys: oneKey, run: setex(milliseconds),
		syntax: "key milliseconds value", summary: "Write a string that lives for some milliseconds."},
	{name: "mset", arity: -3, flags: write | denyOOM, keys: keyValuePairs, run: mset,
		syntax: "(key value)...", summary: "Write several strings."},
	{name: "msetnx", arity: -3, flags: write | denyOOM, keys: keyValuePairs, run: msetnx,
		syntax: "(key value)...", summary: "Write several strings only if all their keys are missing."},

	{name: "get", arity: 2, flags: readOnly | fast, keys: oneKey, run: get,
		syntax: "key", summary: "Read a string."},
	{name: "mget", arity: -2, flags: readOnly | fast, keys: allKeys, run: mget,
		syntax: "key...", summary: "Read several strings. A hash reads as missing."},
	{name: "getset", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: getset,
		syntax: "key value", summary: "Write a string and answer with the old one."},
	{name: "getex", arity: -2, flags: write | fast, keys: oneKey, run: getex,
		syntax: "key [" + timeSyntax + "|PERSIST]", summary: "Read a string, and move or drop its deadline."},
	{name: "getdel", arity: 2, flags: write | fast, keys: oneKey, run: getdel,
		syntax: "key", summary: "Read a string and delete it."},
	{name: "delifeq", arity: 3, flags: write | fast, keys: oneKey, run: delifeq,
		syntax: "key expected", summary: "Delete a string only if it has the given value."},
	{name: "delex", arity: -2, flags: write | fast, keys: oneKey, run: delex,
		syntax: "key [" + valueConditionSyntax + "]", summary: "Delete a key, or a string only if its value or digest is, or is not, the given one."},
	{name: "digest", arity: 2, flags: readOnly | fast, keys: oneKey, run: digest,
		syntax: "key", summary: "Tell a string's XXH3 hash in hexadecimal, for IFDEQ and IFDNE."},

	{name: "strlen", arity: 2, flags: readOnly | fast, keys: oneKey, run: strlen,
		syntax: "key", summary: "Tell a string's length in bytes."},
	{name: "append", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: appendString,
		syntax: "key value", summary: "Add bytes to the end of a string."},
	{name: "getrange", arity: 4, flags: readOnly, keys: oneKey, run: getrange,
		syntax: "key first last", summary: "Read part of a string. Negative positions count from the end."},
	{name: "substr", arity: 4, flags: readOnly, keys: oneKey, run: getrange,
		syntax: "key first last", summary: "Read part of a string, under GETRANGE's old name."},
	{name: "setrange", arity: 4, flags: write | denyOOM, keys: oneKey, run: setrange,
		syntax: "key offset value", summary: "Overwrite part of a string, filling any gap with zero bytes."},

	{name: "incr", arity: 2, flags: write | denyOOM | fast, keys: oneKey, run: incr,
		syntax: "key", summary: "Add one to a string. A missing key counts as zero."},
	{name: "decr", arity: 2, flags: write | denyOOM | fast, keys: oneKey, run: decr,
		syntax: "key", summary: "Subtract one from a string."},
	{name: "incrby", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: incrby,
		syntax: "key increment", summary: "Add an integer to a string."},
	{name: "decrby", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: decrby,
		syntax: "key decrement", summary: "Subtract an integer from a string."},
	{name: "incrbyfloat", arity: 3, flags: write | denyOOM | fast, keys: oneKey, run: incrbyfloat,
		syntax: "key increment", summary: "Add a floating-point number to a string."},
}

const setOptions = keyConditions | optionGet | timeOptions | optionKeepTTL

func set(r *request) error {
	var o writeOptions
	if err := o.parse(r.args[3:], setOptions); err != nil {
		return err
	}
	expiry, err := o.expiry(r, leastStringTime, keyspace.Never)
	if err != nil {
		return err
	}

	proceed := true
	if o.has(optionGet | valueConditions) {
		old, found, err := r.db.Get(r.args[1])
		if err != nil {
			return err
		}
		if proceed, err = o.allowString(old, found); err != nil {
			return err
		}
		if o.has(optionGet) {
			r.BulkOrNull(old, found)
		}
	} else if o.has(optionNX | optionXX) {
		proceed = o.allowKey(hasKey(r.db, r.args[1]))
	}

	switch {
	case o.has(optionGet):
	case proceed:
		r.OK()
	default:
		r.Null()
	}
	if !proceed {
		return nil
	}
	return r.db.Set(r.args[1], r.args[2], expiry)
}

func setex(unit timeUnit) func(*request) error {
	return func(r *request) error {
		expiry, err := r.parseExpiry(r.args[2], unit, leastStringTime)
		if err != nil {
			return err
		}
		r.OK()
		return r.db.Set(r.args[1], r.args[3], expiry)
	}
}

func mset(r *request) error {
	if len(r.args)%2 == 0 {
		return errArity(r.name())
	}
	r.OK()
	return r.db.SetAll(r.args[1:])
}

func msetnx(r *request) error {
	if len(r.args)%2 == 0 {
		return errArity(r.name())
	}
	for key := range keyValuePairs.of(r.args) {
		if hasKey(r.db, key) {
			r.Flag(false)
			return nil
		}
	}
	r.Flag(true)
	return r.db.SetAll(r.args[1:])
}

// replyString answers with the string that the first argument names.
func (r *request) replyString() (found bool, err error) {
	value, found, err := r.db.Get(r.args[1])
	r.BulkOrNull(value, found)
	return found, err
}

func get(r *request) error {
	_, err := r.replyString()
	return err
}

func mget(r *request) error {
	r.Array(len(r.args) - 1)
	for _, key := range r.args[1:] {
		value, found, err := r.db.Get(key)
		r.BulkOrNull(value, found && err == nil)
		if err := r.checkReplySize(); err != nil {
			return err
		}
	}
	return nil
}

func getset(r *request) error {
	if _, err := r.replyString(); err != nil {
		return err
	}
	return r.db.Set(r.args[1], r.args[2], keyspace.Never)
}

func getex(r *request) error {
	var o writeOptions
	if err := o.parse(r.args[2:], timeOptions|optionPersist); err != nil {
		return err
	}
	expiry, err := o.expiry(r, leastStringTime, keyspace.Keep)
	if err != nil {
		return err
	}
	found, err := r.replyString()
	if err == nil && found && o.has(deadlineOptions) {
		_, err = r.db.Expire(r.args[1], expiry, 0)
	}
	return err
}

func getdel(r *request) error {
	found, err := r.replyString()
	if err == nil && found {
		r.db.Delete(r.args[1])
	}
	return err
}

func strlen(r *request) error {
	value, _, err := r.db.Get(r.args[1])
	r.Int(int64(len(value)))
	return err
}

func appendString(r *request) error {
	old, _, err := r.db.Get(r.args[1])
	if err != nil {
		return err
	}
	if err := r.checkStringFits(int64(len(old)), r.args[2]); err != nil {
		return err
	}
	length, err := r.db.Append(r.args[1], r.args[2])
	r.Int(int64(length))
	return err
}

func setrange(r *request) error {
	offset, err := r.intArg(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return errorf("offset is out of range")
	}
	old, _, err := r.db.Get(r.args[1])
	if err != nil {
		return err
	}
	length, patch := len(old), r.args[3]
	if len(patch) > 0 {
		if err := r.checkStringFits(offset, patch); err != nil {
			return err
		}
		length, err = r.db.SetRange(r.args[1], int(offset), patch)
	}
	r.Int(int64(length))
	return err
}

// checkStringFits refuses to grow a string beyond what a client could have sent whole.
func (r *request) checkStringFits(offset int64, patch []byte) error {
	if offset > r.settings.ProtoMaxBulkLen-int64(len(patch)) {
		return errorf("string exceeds maximum allowed size (proto-max-bulk-len)")
	}
	return nil
}

func getrange(r *request) error {
	first, err := r.intArg(2)
	if err != nil {
		return err
	}
	last, err := r.intArg(3)
	if err != nil {
		return err
	}
	value, _, err := r.db.Get(r.args[1])
	r.Bulk(byteRange(value, first, last))
	return err
}

// byteRange includes both ends. As in Valkey, a position before the start means the first byte.
func byteRange(value []byte, first, last int64) []byte {
	if last < first && first < 0 {
		return nil
	}
	length := int64(len(value))
	if first < 0 {
		first = max(first+length, 0)
	}
	if last < 0 {
		last = max(last+length, 0)
	}
	if last = min(last, length-1); first > last {
		return nil
	}
	return value[first : last+1]
}
