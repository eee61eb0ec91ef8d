package keyspace

// Get returns a string.
func (db *DB) Get(name []byte) (s []byte, found bool, err error) {
	var k key
	if found, err = db.lookupToRead(name, TypeString, &k); !found {
		return nil, false, err
	}
	return k.payload, true, nil
}

// Set makes a key a string, whatever it was.
func (db *DB) Set(name, s []byte, x Expiry) error {
	if err := db.engine.reserve(1, len(name)+len(s)); err != nil {
		return err
	}
	db.set(name, s, x)
	return nil
}

// SetAll sets all of the alternating names and values, or none.
func (db *DB) SetAll(pairs [][]byte) error {
	if err := db.engine.reserve(len(pairs)/2, totalLen(pairs)); err != nil {
		return err
	}
	for i := 0; i < len(pairs); i += 2 {
		db.set(pairs[i], pairs[i+1], Never)
	}
	return nil
}

func totalLen(parts [][]byte) (n int) {
	for _, part := range parts {
		n += len(part)
	}
	return n
}

func (db *DB) set(name, s []byte, x Expiry) {
	var k key
	existed := db.lookupToWrite(name, &k)
	db.space.releaseHash(&k)
	db.space.put(&k, value{kind: TypeString, deadline: x.over(k.deadline), payload: s}, 0)
	db.emit(1, Effect{Kind: StringSet, Key: name, Type: TypeString, Created: !existed, Value: k.payload, Deadline: k.deadline})
	if db.engine.passed(k.deadline) {
		db.delete(&k, ByPastDeadline)
	}
}

// Append adds to the end of a string, creating it if need be, and returns its length.
func (db *DB) Append(name, s []byte) (length int, err error) {
	var k key
	if !db.lookupToWrite(name, &k) {
		return len(s), db.Set(name, s, Never)
	}
	return db.patch(&k, len(k.payload), s)
}

// SetRange overwrites part of a string, padding it with zeros if it is too
// short, and returns its length. An empty patch changes nothing.
func (db *DB) SetRange(name []byte, offset int, patch []byte) (length int, err error) {
	var k key
	if db.lookupToWrite(name, &k); len(patch) == 0 && k.kind != TypeHash {
		return len(k.payload), nil
	}
	return db.patch(&k, offset, patch)
}

func (db *DB) patch(k *key, offset int, patch []byte) (length int, err error) {
	if k.kind == TypeHash {
		return 0, ErrWrongType
	}
	created, oldLength := k.id == 0, len(k.payload)
	length = max(oldLength, offset+len(patch))
	// The offset is reserved alone first, since a huge one overflows the sum.
	for _, size := range []int{offset, len(k.name) + length} {
		if err := db.engine.entries.Reserve(size); err != nil {
			return 0, err
		}
	}
	db.space.put(k, value{kind: TypeString, deadline: k.deadline, payload: k.payload}, length-oldLength)
	clear(k.payload[oldLength:max(oldLength, offset)])
	copy(k.payload[offset:], patch)
	db.emit(1, Effect{Kind: StringPatched, Key: k.name, Type: TypeString, Created: created, Value: patch, Offset: offset})
	return length, nil
}
