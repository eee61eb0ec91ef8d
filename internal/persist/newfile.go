package persist

import (
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/mayfly/mayfly/internal/vfs"
)

// A large file is synced as it grows. One sync at the end would keep the disk, and
// so the log's syncs, busy for seconds.
const newFileSyncBytes = 16 << 20

// newFile is a file that is written once, under a temporary name.
type newFile struct {
	dir          vfs.Dir
	name         string
	file         vfs.File
	size, synced int64
}

// writeTemporary makes a durable file of what fill writes. It leaves none behind if it fails.
func writeTemporary(dir vfs.Dir, fill func(io.Writer) error) (f *newFile, err error) {
	f = &newFile{dir: dir, name: fmt.Sprintf("mayfly-%08x.snapshot%s", rand.Uint32(), temporarySuffix)}
	if f.file, err = openAt(dir, f.name, 0); err == nil {
		if err = fill(f); err == nil {
			err = f.file.Sync()
		}
		f.file.Close() // What matters has been synced.
	}
	if err != nil {
		f.remove()
		return nil, err
	}
	return f, nil
}

func writeSnapshotFile(dir vfs.Dir, h header, c *capture, locked func(func())) (*newFile, error) {
	h.Magic = snapshotMagic
	return writeTemporary(dir, func(out io.Writer) error {
		if _, err := out.Write(h.encode()); err != nil {
			return err
		}
		return c.writeTo(out, locked)
	})
}

func (f *newFile) Write(data []byte) (int, error) {
	n, err := f.file.WriteAt(data, f.size)
	f.size += int64(n)
	if err == nil && f.size-f.synced >= newFileSyncBytes {
		f.synced, err = f.size, f.file.Sync()
	}
	return n, err
}

// publish gives the file its real name, in place of any other of that name.
func (f *newFile) publish(name string) error {
	if err := f.dir.Rename(f.name, name); err != nil {
		f.remove()
		return err
	}
	return f.dir.Sync()
}

func (f *newFile) remove() {
	_ = f.dir.Remove(f.name) // What stays behind goes at the next start.
}
