package command

import (
	"errors"
	"io"
	"time"

	"github.com/mayfly/mayfly/internal/persist"
)

var persistenceCommands = []command{
	{name: "save", arity: 1, flags: admin | notInMulti, run: withStore(save),
		summary: "Take a snapshot, and answer when it is on disk. Other clients go on meanwhile."},
	{name: "bgsave", arity: -1, flags: admin, run: withStore(bgsave), syntax: "[SCHEDULE]",
		summary: "Start taking a snapshot."},
	{name: "bgrewriteaof", arity: 1, flags: admin, run: withStore(bgrewriteaof),
		summary: "Start replacing the log with a snapshot and a new log."},
	{name: "lastsave", arity: 1, flags: fast, run: lastsave,
		summary: "Get the Unix time of the last snapshot, or else of the start."},
	{name: "sync", arity: 1, flags: admin | notInMulti, run: withStore(sendRDB),
		summary: "Receive the data as an RDB for Valkey, as redis-cli --rdb does. The connection then ends."},
	{name: "replconf", arity: -1, flags: admin, run: replconf, syntax: "[(option value)...]",
		summary: "Prepare for SYNC. A replica is turned away."},
}

var persistenceDebugCommands = []command{
	{name: "reload", arity: 2, flags: notInMulti, run: withStore(reload(true)),
		summary: "Take a snapshot, and load it in place of the data."},
	{name: "loadaof", arity: 2, flags: notInMulti, run: withStore(reload(false)),
		summary: "Load the snapshot and the log in place of the data."},
}

// SetStore connects the core to the store that keeps its data.
func (c *Core) SetStore(store *persist.Store) {
	c.SetDurability(store)
	c.SetInfoSection("persistence", func(i *Info) { c.infoPersistence(i, store.Status()) })
}

// Store returns that store, or nil if the core has none.
func (c *Core) Store() *persist.Store {
	store, _ := c.durability.(*persist.Store)
	return store
}

func withStore(run func(*request, *persist.Store) error) func(*request) error {
	return func(r *request) error {
		store := r.core.Store()
		if store == nil {
			return errorf("this server has no dir, so it keeps nothing on disk")
		}
		return run(r, store)
	}
}

const errSaving replyError = "ERR Background save already in progress"

func save(r *request, store *persist.Store) error {
	wait, err := store.Begin(persist.ForSave)
	if errors.Is(err, persist.ErrBusy) {
		return errSaving
	} else if err != nil {
		return err
	}
	r.background(func(w io.Writer) {
		if err := wait(); err != nil {
			writeError(w, err)
		} else {
			_, _ = io.WriteString(w, "+OK\r\n") // It fails only if the client has gone.
		}
	})
	return nil
}

func bgsave(r *request, store *persist.Store) error {
	mayWait := len(r.args) == 2 && isWord(r.args[1], "schedule")
	switch status := store.Status(); {
	case len(r.args) > 1 && !mayWait:
		return errSyntax
	case status.Busy && status.Running&persist.ForSave != 0 && !mayWait:
		return errSaving
	case status.Busy && !mayWait && !r.inExec():
		return errorf("Another child process is active (AOF?): can't BGSAVE right now. " +
			"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
	}
	return r.beginCheckpoint(store, persist.ForSave, "Background saving")
}

func bgrewriteaof(r *request, store *persist.Store) error {
	if status := store.Status(); status.Busy && status.Running&persist.ForRewrite != 0 {
		return errorf("Background append only file rewriting already in progress")
	}
	return r.beginCheckpoint(store, persist.ForRewrite, "Background append only file rewriting")
}

// beginCheckpoint leaves it for later inside EXEC, so that no snapshot holds half of a transaction.
func (r *request) beginCheckpoint(store *persist.Store, purpose persist.Purpose, what string) error {
	if r.inExec() || store.Status().Busy {
		r.Status(what + " scheduled")
		return store.Schedule(purpose)
	}
	r.Status(what + " started")
	_, err := store.Begin(purpose)
	return err
}

func lastsave(r *request) error {
	at := r.core.clock.started.UnixMilli()
	if store := r.core.Store(); store != nil {
		at = store.Status().LastSaveMs
	}
	r.Int(at / 1000)
	return nil
}

func reload(save bool) func(*request, *persist.Store) error {
	return func(r *request, store *persist.Store) error {
		r.OK()
		return store.Reload(save)
	}
}

// saveAfterFlush keeps a crash from bringing back what FLUSHALL has deleted, as the peers do.
func (r *request) saveAfterFlush() {
	if store := r.core.Store(); store != nil {
		store.SaveSoon()
	}
}

func (c *Core) infoPersistence(i *Info, s persist.Status) {
	outcome := func(err error) string { return either(err == nil, "ok", "err") }
	seconds := func(known bool, d time.Duration) int64 {
		if !known {
			return -1
		}
		return int64(d / time.Second)
	}
	saving, rewriting := s.Running&persist.ForSave != 0, s.Running&persist.ForRewrite != 0
	i.Add("loading", false)
	i.Add("rdb_changes_since_last_save", s.UnsavedChanges)
	i.Add("rdb_bgsave_in_progress", saving || s.Scheduled&persist.ForSave != 0)
	i.Add("rdb_last_save_time", s.LastSaveMs/1000)
	i.Add("rdb_last_bgsave_status", outcome(s.SaveErr))
	i.Add("rdb_last_bgsave_time_sec", seconds(s.Saves > 0, s.LastTook))
	i.Add("rdb_current_bgsave_time_sec", seconds(saving, s.RunningFor))
	i.Add("rdb_saves", s.Saves)
	i.Add("aof_enabled", c.settings.AppendOnly)
	i.Add("aof_rewrite_in_progress", rewriting)
	i.Add("aof_rewrite_scheduled", s.Scheduled&persist.ForRewrite != 0)
	i.Add("aof_current_rewrite_time_sec", seconds(rewriting, s.RunningFor))
	i.Add("aof_last_bgrewrite_status", outcome(s.RewriteErr))
	i.Add("aof_rewrites", s.Rewrites)
	i.Add("aof_last_write_status", outcome(s.LogErr))
	if c.settings.AppendOnly {
		i.Add("aof_current_size", s.SnapshotBytes+s.LogBytes)
		i.Add("aof_base_size", s.SnapshotBytes)
		i.Add("aof_unsynced_bytes", s.UnsyncedBytes)
	}
}
