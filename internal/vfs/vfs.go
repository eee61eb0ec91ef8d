// Package vfs is the little that persistence needs of a file system: one flat
// directory. Package vfstest has a twin in memory that fails on request.
package vfs

import (
	"errors"
	"io"
	"time"
)

// ErrLocked means that another owner holds the directory's lock.
var ErrLocked = errors.New("the directory is locked")

// Dir is a directory. Its methods may be called concurrently.
type Dir interface {
	// Path returns how messages should name a file, or the directory if name is empty.
	Path(name string) string
	// Lock claims the directory until the result is closed or the process ends.
	Lock() (io.Closer, error)
	List() ([]Entry, error)
	// Open opens an existing file for reading.
	Open(name string) (File, error)
	// Edit opens a file for reading and writing, and creates it if it is missing.
	Edit(name string) (File, error)
	// Rename replaces newName atomically.
	Rename(oldName, newName string) error
	Remove(name string) error
	// Sync makes earlier creations, renames and removals durable.
	Sync() error
}

// Entry is a name in a directory.
type Entry struct {
	Name     string
	Modified time.Time
}

// File is an open file. It has no position, so a failed write can simply be repeated.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Truncate(size int64) error
	// Sync makes earlier writes durable. If it fails they may be lost for good:
	// Linux marks their pages clean, and a second Sync succeeds without them.
	Sync() error
}
