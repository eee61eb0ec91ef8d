package mayfly

import (
	"fmt"

	"github.com/mayfly/mayfly/keyspace"
)

// operation is the body of one method. It runs under the lock at one instant, and must copy what it
// keeps of the engine's memory.
type operation func(data *keyspace.DB, now int64) error

// locked is the only way to the engine, whose memory is unmapped once it has stopped.
func (db *DB) locked(work func() error) error {
	db.server.Lock()
	defer db.server.Unlock()
	if db.server.Stopped() {
		return ErrClosed
	}
	return work()
}

func (db *DB) run(op operation) error {
	engine, now := db.server.Keyspace(), db.server.Now()
	engine.Begin(now)
	defer engine.Commit()
	return publicError(op(engine.DB(0), now))
}

func (db *DB) read(op operation) error {
	return db.locked(func() error { return db.run(op) })
}

// write returns once the change is as durable as the settings ask.
func (db *DB) write(op operation) error {
	var durable chan error
	err := db.locked(func() error {
		disk := db.server.Store()
		if disk == nil {
			return db.run(op)
		}
		if err := disk.WriteRefusal(); err != nil {
			return prefixed(err)
		}
		if err := db.run(op); err != nil {
			return err
		}
		if released := make(chan error, 1); disk.Hold(func(err error) { released <- err }) {
			durable = released
		}
		return nil
	})
	if durable != nil {
		return prefixed(<-durable)
	}
	return err
}

// store is a write that may take memory, for the given names and values.
func (db *DB) store(parts [][]byte, op operation) error {
	return db.write(func(data *keyspace.DB, now int64) error {
		for _, part := range parts {
			if limit := db.server.Settings().ProtoMaxBulkLen; int64(len(part)) > limit {
				return fmt.Errorf("mayfly: a name or value of %d bytes is over proto-max-bulk-len, %d", len(part), limit)
			}
		}
		if err := db.server.Keyspace().MakeRoom(); err != nil {
			return err
		}
		return op(data, now)
	})
}

func toBytes(texts ...string) [][]byte {
	parts := make([][]byte, len(texts))
	for i, text := range texts {
		parts[i] = []byte(text)
	}
	return parts
}

// orNotFound makes an error of a lookup's outcome.
func orNotFound(found bool, err error) error {
	if err == nil && !found {
		return ErrNotFound
	}
	return err
}
