package persist

import (
	"fmt"
	"math/rand/v2"

	"github.com/mayfly/mayfly/internal/vfs"
)

// A snapshot is synced as it grows. One sync at the end would keep the disk, and
// so the log's syncs, busy for seconds.
const snapshotSyncBytes = 16 << 20

// snapshotFile is a snapshot under a temporary name.
type snapshotFile struct {
	dir          vfs.Dir
	name         string
	file         vfs.File
	size, synced int64
}

// writeSnapshotFile leaves no file behind if it fails.
func writeSnapshotFile(dir vfs.Dir, h header, c *capture, locked func(func())) (f *snapshotFile, err error) {
	f = &snapshotFile{dir: dir, name: fmt.Sprintf("mayfly-%08x.snapshot%s", rand.Uint32(), temporarySuffix)}
	if f.file, err = openAt(dir, f.name, 0); err != nil {
		f.remove()
		return nil, err
	}
	h.Magic = snapshotMagic
	if _, err = f.Write(h.encode()); err == nil {
		err = c.writeTo(f, locked)
	}
	if err == nil {
		err = f.file.Sync()
	}
	f.file.Close() // What matters has been synced.
	if err != nil {
		f.remove()
		return nil, err
	}
	return f, nil
}

func (f *snapshotFile) Write(data []byte) (int, error) {
	n, err := f.file.WriteAt(data, f.size)
	f.size += int64(n)
	if err == nil && f.size-f.synced >= snapshotSyncBytes {
		f.synced, err = f.size, f.file.Sync()
	}
	return n, err
}

// publish makes the file the directory's snapshot.
func (f *snapshotFile) publish() error {
	if err := f.dir.Rename(f.name, SnapshotName); err != nil {
		f.remove()
		return err
	}
	return f.dir.Sync()
}

func (f *snapshotFile) remove() {
	_ = f.dir.Remove(f.name) // What stays behind goes at the next start.
}
