package persist

import (
	"fmt"
	"time"

	"github.com/mayfly/mayfly/internal/vfs"
)

// Report says what loading a directory read, and what its owner should know.
type Report struct {
	Files    []FileReport
	Warnings []string
}

func (r *Report) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// loaded is a directory that has been read.
type loaded struct {
	Report
	listing listing
	history history // Empty unless the directory has data of its own.
}

// load reads a directory's own data, or else imports a peer's. It changes no file.
func load(dir vfs.Dir, settings Settings, nowMs int64, visit visitor) (l loaded, err error) {
	l.history.dir = dir
	if l.listing, err = list(dir); err != nil {
		return l, err
	}
	if !l.listing.hasOwnData() {
		return l, l.importFromPeer(dir, settings.Peer, nowMs, visit)
	}
	err = l.history.read(l.listing, visit)
	l.Files = l.history.files
	if err != nil {
		return l, err
	}
	if last := l.history.lastFile(); last.Torn > 0 && !settings.LoadTorn {
		return l, &FileError{Path: last.Path, Offset: last.Bytes, Cause: errTorn}
	} else if last.Torn > 0 {
		l.warn("%s, offset %d: dropped a torn last record of %d bytes, and its transaction with it", last.Path, last.Bytes, last.Torn)
	}
	for _, name := range []string{settings.Peer.RDB, settings.Peer.LogDir, settings.Peer.Log} {
		if modified, ok := l.listing.others[name]; ok {
			l.warnPassedOver(dir.Path(name), modified)
		}
	}
	return l, nil
}

func (l *loaded) warnPassedOver(path string, modified time.Time) {
	age := ""
	if modified.After(l.listing.newest) {
		age = ", although it is newer"
	}
	l.warn("%s was not loaded%s, because Mayfly has data of its own here; it imports an RDB only when %s and its logs are absent",
		path, age, SnapshotName)
}

func (l *loaded) importFromPeer(dir vfs.Dir, peer PeerFiles, nowMs int64, visit visitor) error {
	if err := refusePeerLog(dir, l.listing, peer); err != nil {
		return err
	}
	if _, ok := l.listing.others[peer.RDB]; !ok {
		return nil
	}
	return l.readRDB(dir, peer.RDB, nowMs, visit, nil)
}

func refusePeerLog(dir vfs.Dir, found listing, peer PeerFiles) error {
	for _, name := range []string{peer.LogDir, peer.Log} {
		if _, ok := found.others[name]; ok {
			return fmt.Errorf("%s is the append-only log of Valkey or Redis, which Mayfly does not read, and may be newer than any %s. "+
				"To migrate: start that server on this directory with appendonly yes, send it SHUTDOWN SAVE, move %s elsewhere, "+
				"and start Mayfly, which then imports %[2]s", dir.Path(name), peer.RDB, name)
		}
	}
	return nil
}
