// Package vfstest is a [vfs.Dir] in memory that fails as disks do: it writes
// short, fills up, fails to sync, and loses what was not synced.
package vfstest

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/mayfly/mayfly/internal/vfs"
)

// Errors for a [Fault] to return.
var (
	ErrFull = errors.New("no space left on device")
	ErrIO   = errors.New("input/output error")
)

// Op is an operation that is about to happen.
type Op struct {
	Kind string // lock, list, open, edit, rename, remove, syncdir, read, write, size, truncate, sync or close.
	Name string // The file's name when it was opened.
}

// Fault decides whether an operation fails, and may block to play a slow disk.
// A failed write stores half of its bytes, and a failed sync drops the
// unsynced ones from the disk while reads still see them.
type Fault func(Op) error

// Dir is a directory in memory.
type Dir struct {
	mu       sync.Mutex
	fault    Fault
	locked   bool
	files    map[string]*inode
	durable  map[string]*inode
	unsynced []map[string]*inode // Changes of names since the last Sync, each atomic; nil removes.
	ticks    int64               // Stands in for the time.
}

type inode struct {
	data     []byte // What reads see.
	disk     []byte
	dirty    int // data differs from disk only from here on, unless a sync failed.
	modified int64
}

// New returns an empty directory.
func New() *Dir { return &Dir{files: map[string]*inode{}, durable: map[string]*inode{}} }

// SetFault replaces the fault; nil means none.
func (d *Dir) SetFault(fault Fault) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.fault = fault
}

// Put stores a file durably.
func (d *Dir) Put(name string, data []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.ticks++
	node := &inode{data: bytes.Clone(data), disk: bytes.Clone(data), dirty: len(data), modified: d.ticks}
	d.files[name], d.durable[name] = node, node
}

// Files returns a copy of every file as reads see it.
func (d *Dir) Files() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	files := map[string][]byte{}
	for name, node := range d.files {
		files[name] = bytes.Clone(node.data)
	}
	return files
}

// AfterPowerLoss returns what a restart would find if the power failed now.
// Each unsynced change of a name survives or not, and each file keeps some
// prefix of its unsynced bytes, at times followed by sectors of zeros.
func (d *Dir) AfterPowerLoss(random *rand.Rand) *Dir {
	const sectorBytes = 512
	d.mu.Lock()
	defer d.mu.Unlock()
	names := maps.Clone(d.durable)
	for _, change := range d.unsynced {
		if random.IntN(2) == 0 {
			maps.Copy(names, change)
		}
	}
	after := New()
	for _, name := range slices.Sorted(maps.Keys(names)) {
		node := names[name]
		if node == nil {
			continue
		}
		kept := node.dirty + random.IntN(len(node.data)-node.dirty+1)
		size := kept
		if random.IntN(3) == 0 {
			kept, size = max(node.dirty, kept/sectorBytes*sectorBytes), len(node.data)
		}
		data := resized(bytes.Clone(node.disk), max(size, len(node.disk)))
		copy(data[node.dirty:], node.data[node.dirty:kept])
		after.Put(name, data)
	}
	return after
}

func resized(data []byte, size int) []byte {
	return append(data, make([]byte, max(0, size-len(data)))...)[:size]
}

// do runs an operation, telling it the fault's verdict.
func (d *Dir) do(kind, name string, run func(failed bool) error) error {
	d.mu.Lock()
	fault := d.fault
	d.mu.Unlock()
	var err error
	if fault != nil {
		err = fault(Op{Kind: kind, Name: name})
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if own := run(err != nil); err == nil {
		err = own
	}
	if err != nil && err != io.EOF { //nolint:errorlint // ReadAt must return io.EOF itself.
		return &fs.PathError{Op: kind, Path: d.Path(name), Err: err}
	}
	return err
}

// try is do for an operation that has no effect when it fails.
func (d *Dir) try(kind, name string, run func() error) error {
	return d.do(kind, name, func(failed bool) error {
		if failed {
			return nil
		}
		return run()
	})
}

func (d *Dir) change(names map[string]*inode) {
	d.unsynced = append(d.unsynced, names)
	maps.Copy(d.files, names)
	maps.DeleteFunc(d.files, func(_ string, node *inode) bool { return node == nil })
}

// Path implements [vfs.Dir].
func (d *Dir) Path(name string) string { return "memory/" + name }

// Lock implements [vfs.Dir].
func (d *Dir) Lock() (io.Closer, error) {
	return lock{d}, d.try("lock", "", func() error {
		if d.locked {
			return vfs.ErrLocked
		}
		d.locked = true
		return nil
	})
}

type lock struct{ dir *Dir }

func (l lock) Close() error {
	l.dir.mu.Lock()
	defer l.dir.mu.Unlock()
	l.dir.locked = false
	return nil
}

// List implements [vfs.Dir].
func (d *Dir) List() (entries []vfs.Entry, err error) {
	err = d.try("list", "", func() error {
		for _, name := range slices.Sorted(maps.Keys(d.files)) {
			entries = append(entries, vfs.Entry{Name: name, Modified: time.Unix(d.files[name].modified, 0)})
		}
		return nil
	})
	return entries, err
}

// Open implements [vfs.Dir].
func (d *Dir) Open(name string) (vfs.File, error) { return d.open("open", name) }

// Edit implements [vfs.Dir].
func (d *Dir) Edit(name string) (vfs.File, error) { return d.open("edit", name) }

func (d *Dir) open(kind, name string) (opened vfs.File, err error) {
	err = d.try(kind, name, func() error {
		if d.files[name] == nil {
			if kind == "open" {
				return fs.ErrNotExist
			}
			d.change(map[string]*inode{name: {}})
		}
		opened = &file{dir: d, name: name, inode: d.files[name]}
		return nil
	})
	return opened, err
}

// Rename implements [vfs.Dir].
func (d *Dir) Rename(oldName, newName string) error {
	return d.try("rename", oldName, func() error {
		if d.files[oldName] == nil {
			return fs.ErrNotExist
		}
		d.change(map[string]*inode{oldName: nil, newName: d.files[oldName]})
		return nil
	})
}

// Remove implements [vfs.Dir].
func (d *Dir) Remove(name string) error {
	return d.try("remove", name, func() error {
		if d.files[name] == nil {
			return fs.ErrNotExist
		}
		d.change(map[string]*inode{name: nil})
		return nil
	})
}

// Sync implements [vfs.Dir].
func (d *Dir) Sync() error {
	return d.try("syncdir", "", func() error {
		d.durable, d.unsynced = maps.Clone(d.files), nil
		return nil
	})
}

type file struct {
	*inode
	dir  *Dir
	name string
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.dir.try("read", f.name, func() (err error) {
		n, err = bytes.NewReader(f.data).ReadAt(p, offset)
		return err
	})
	return n, err
}

func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.dir.do("write", f.name, func(failed bool) error {
		if failed {
			p = p[:len(p)/2]
		}
		f.dir.ticks++
		f.modified, f.dirty = f.dir.ticks, min(f.dirty, int(offset))
		f.data = resized(f.data, max(len(f.data), int(offset)+len(p)))
		n = copy(f.data[offset:], p)
		return nil
	})
	return n, err
}

func (f *file) Size() (size int64, err error) {
	err = f.dir.try("size", f.name, func() error {
		size = int64(len(f.data))
		return nil
	})
	return size, err
}

func (f *file) Truncate(size int64) error {
	return f.dir.try("truncate", f.name, func() error {
		f.data, f.dirty = resized(f.data, int(size)), min(f.dirty, int(size))
		return nil
	})
}

func (f *file) Sync() error {
	return f.dir.do("sync", f.name, func(failed bool) error {
		if !failed {
			f.disk = resized(f.disk, len(f.data))
			copy(f.disk[f.dirty:], f.data[f.dirty:])
		}
		f.dirty = len(f.data)
		return nil
	})
}

func (f *file) Close() error { return f.dir.try("close", f.name, func() error { return nil }) }
