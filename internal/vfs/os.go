package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/gofrs/flock"
)

const (
	lockFileName = "mayfly.lock"
	ownerOnly    = 0o600 // The files hold all of the data, sessions and tokens included.
)

// OS is a directory of the operating system, named by its path.
type OS string

// Path implements [Dir].
func (d OS) Path(name string) string { return filepath.Join(string(d), name) }

// Lock implements [Dir]. It locks the directory itself, which leaves no file
// behind and works on a read-only disk. Windows and NFS need a lock file.
func (d OS) Lock() (io.Closer, error) {
	if _, err := os.Stat(d.Path("")); err != nil {
		return nil, err
	}
	lock := flock.New(d.Path(""), flock.SetFlag(os.O_RDONLY))
	locked, err := lock.TryLock()
	if err != nil {
		lock = flock.New(d.Path(lockFileName), flock.SetFlag(os.O_CREATE|os.O_RDWR))
		locked, err = lock.TryLock()
	}
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, ErrLocked
	}
	return lock, nil
}

// List implements [Dir].
func (d OS) List() ([]Entry, error) {
	found, err := os.ReadDir(d.Path(""))
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, 0, len(found))
	for _, entry := range found {
		info, err := entry.Info()
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		entries = append(entries, Entry{Name: entry.Name(), Modified: info.ModTime()})
	}
	return entries, nil
}

// Open implements [Dir].
func (d OS) Open(name string) (File, error) { return d.open(name, os.O_RDONLY) }

// Edit implements [Dir].
func (d OS) Edit(name string) (File, error) { return d.open(name, os.O_RDWR|os.O_CREATE) }

func (d OS) open(name string, flags int) (File, error) {
	file, err := os.OpenFile(d.Path(name), flags, ownerOnly)
	if err != nil {
		return nil, err
	}
	return osFile{file}, nil
}

// Rename implements [Dir].
func (d OS) Rename(oldName, newName string) error {
	return os.Rename(d.Path(oldName), d.Path(newName))
}

// Remove implements [Dir].
func (d OS) Remove(name string) error { return os.Remove(d.Path(name)) }

// Sync implements [Dir].
func (d OS) Sync() error {
	if runtime.GOOS == "windows" {
		return nil // It has no such call.
	}
	dir, err := os.Open(d.Path(""))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
