package command

import (
	"bytes"
	"errors"

	"github.com/mayfly/mayfly/keyspace"
)

var keyCommands = []command{
	{name: "del", arity: -2, flags: write, keys: allKeys, run: countKeys((*keyspace.DB).Delete),
		syntax: "key...", summary: "Delete keys. A large hash goes at once, and its memory is freed in the background."},
	{name: "unlink", arity: -2, flags: write | fast, keys: allKeys, run: countKeys((*keyspace.DB).Delete),
		syntax: "key...", summary: "Delete keys, exactly as DEL does."},
	{name: "exists", arity: -2, flags: readOnly | fast, keys: allKeys, run: countKeys(hasKey),
		syntax: "key...", summary: "Count the given keys that exist. A hash without a live field does not."},
	{name: "touch", arity: -2, flags: readOnly | fast, keys: allKeys, run: countKeys((*keyspace.DB).Touch),
		syntax: "key...", summary: "Mark keys as just used, and count those that exist."},
	{name: "type", arity: 2, flags: readOnly | fast, keys: oneKey, run: keyType,
		syntax: "key", summary: "Tell what a key holds: string, hash or none."},

	{name: "keys", arity: 2, flags: readOnly, run: matchingKeys,
		syntax: "pattern", summary: "List all keys that match a pattern. Other clients wait meanwhile, so prefer SCAN."},
	{name: "scan", arity: -2, flags: readOnly, run: scan,
		syntax:  "cursor [MATCH pattern] [COUNT count] [TYPE type]",
		summary: "Walk the keys in steps, from cursor 0 until 0 comes back."},
	{name: "randomkey", arity: 1, flags: readOnly, run: randomkey, summary: "Pick a key at random."},

	{name: "rename", arity: 3, flags: write, keys: twoKeys, run: rename,
		syntax: "key newkey", summary: "Rename a key, in place of any other of that name. All deadlines follow it."},
	{name: "renamenx", arity: 3, flags: write | fast, keys: twoKeys, run: renamenx,
		syntax: "key newkey", summary: "Rename a key only if the new name is free."},
	{name: "copy", arity: -3, flags: write | denyOOM, keys: twoKeys, run: copyKey,
		syntax: "source destination [DB database] [REPLACE]", summary: "Copy a key with all its deadlines."},
	{name: "move", arity: 3, flags: write | fast, keys: oneKey, run: move,
		syntax: "key database", summary: "Move a key with all its deadlines to a database where its name is free."},

	{name: "expire", arity: -3, flags: write | fast, keys: oneKey, run: expire(seconds),
		syntax: "key seconds " + conditionSyntax, summary: "Give a key a deadline, in seconds from now. Its fields keep their own."},
	{name: "pexpire", arity: -3, flags: write | fast, keys: oneKey, run: expire(milliseconds),
		syntax: "key milliseconds " + conditionSyntax, summary: "Give a key a deadline, in milliseconds from now."},
	{name: "expireat", arity: -3, flags: write | fast, keys: oneKey, run: expire(unixSeconds),
		syntax: "key unix-seconds " + conditionSyntax, summary: "Give a key a deadline, in Unix seconds."},
	{name: "pexpireat", arity: -3, flags: write | fast, keys: oneKey, run: expire(unixMilliseconds),
		syntax: "key unix-milliseconds " + conditionSyntax, summary: "Give a key a deadline, in Unix milliseconds."},
	{name: "persist", arity: 2, flags: write | fast, keys: oneKey, run: persistKey,
		syntax: "key", summary: "Drop a key's deadline. Its fields keep their own."},
	{name: "ttl", arity: 2, flags: readOnly | fast, keys: oneKey, run: ttl(seconds),
		syntax: "key", summary: "Tell the seconds that a key has left; -1 if it has no deadline, -2 if it is missing."},
	{name: "pttl", arity: 2, flags: readOnly | fast, keys: oneKey, run: ttl(milliseconds),
		syntax: "key", summary: "Tell the milliseconds that a key has left."},
	{name: "expiretime", arity: 2, flags: readOnly | fast, keys: oneKey, run: ttl(unixSeconds),
		syntax: "key", summary: "Tell a key's deadline, in Unix seconds."},
	{name: "pexpiretime", arity: 2, flags: readOnly | fast, keys: oneKey, run: ttl(unixMilliseconds),
		syntax: "key", summary: "Tell a key's deadline, in Unix milliseconds."},

	objectCommand,
}

const errSameKey replyError = "ERR source and destination objects are the same"

func hasKey(db *keyspace.DB, key []byte) bool {
	_, found := db.Stat(key)
	return found
}

// countKeys applies action to each argument, and answers how often it said yes.
func countKeys(action func(*keyspace.DB, []byte) bool) func(*request) error {
	return func(r *request) error {
		var count int64
		for _, key := range r.args[1:] {
			if action(r.db, key) {
				count++
			}
		}
		r.Int(count)
		return nil
	}
}

func keyType(r *request) error {
	info, _ := r.db.Stat(r.args[1])
	r.Status(info.Type.String())
	return nil
}

func randomkey(r *request) error {
	r.BulkOrNull(r.db.RandomKey())
	return nil
}

func rename(r *request) error {
	_, err := r.db.Rename(r.args[1], r.client.dbIndex, r.args[2], true)
	r.OK()
	return err
}

func renamenx(r *request) error {
	done, err := r.db.Rename(r.args[1], r.client.dbIndex, r.args[2], false)
	r.Flag(done)
	return err
}

func move(r *request) error {
	target, err := r.parseDatabase(r.args[2])
	if err != nil {
		return err
	}
	if target == r.client.dbIndex {
		return errSameKey
	}
	return r.replyTransfer(r.db.Rename(r.args[1], target, r.args[1], false))
}

func copyKey(r *request) (err error) {
	target, replace := r.client.dbIndex, false
	for i := 3; i < len(r.args); i++ {
		switch {
		case isWord(r.args[i], "replace"):
			replace = true
		case isWord(r.args[i], "db") && i+1 < len(r.args):
			i++
			if target, err = r.parseDatabase(r.args[i]); err != nil {
				return err
			}
		default:
			return errSyntax
		}
	}
	if target == r.client.dbIndex && bytes.Equal(r.args[1], r.args[2]) {
		return errSameKey
	}
	return r.replyTransfer(r.db.Copy(r.args[1], target, r.args[2], replace))
}

// replyTransfer answers MOVE and COPY, to which a missing key is no error.
func (r *request) replyTransfer(done bool, err error) error {
	r.Flag(done)
	if errors.Is(err, keyspace.ErrNoKey) {
		return nil
	}
	return err
}

func expire(unit timeUnit) func(*request) error {
	return func(r *request) error {
		condition, err := parseCondition(0, r.args[3:])
		if err != nil {
			return err
		}
		expiry, err := r.parseExpiry(r.args[2], unit, leastKeyTime)
		if err != nil {
			return err
		}
		return r.setKeyDeadline(expiry, condition)
	}
}

func persistKey(r *request) error { return r.setKeyDeadline(keyspace.Never, 0) }

func (r *request) setKeyDeadline(expiry keyspace.Expiry, condition keyspace.Condition) error {
	outcome, err := r.db.Expire(r.args[1], expiry, condition)
	r.Flag(outcome == keyspace.Changed || outcome == keyspace.Deleted)
	return err
}

func ttl(unit timeUnit) func(*request) error {
	return func(r *request) error {
		info, found := r.db.Stat(r.args[1])
		r.replyDeadline(info.Deadline, found, unit)
		return nil
	}
}
