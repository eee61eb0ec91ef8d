package server

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/mayfly/mayfly/internal/config"
	"github.com/mayfly/mayfly/internal/persist"
	"github.com/mayfly/mayfly/internal/vfs"
)

// openPersistence loads the data, and connects the core to its directory.
func (s *Server) openPersistence() error {
	settings := s.Settings()
	if settings.Dir == "" {
		return s.keepNothing()
	}
	dir, err := filepath.Abs(settings.Dir)
	if err != nil {
		return fmt.Errorf("dir: %w", err)
	}
	settings.Dir = dir
	host := persist.Host{Engine: s.Keyspace(), Lock: s.Core, Yield: s.Yield, Now: s.Now, Logger: s.Logger()}
	store, err := persist.Open(vfs.OS(dir), host, storeSettings(settings.Persistence))
	if persist.Repairable(err) {
		return fmt.Errorf("loading the data: %w\nNo file was changed. To copy what can be read: mayfly-data repair %s NEW-DIRECTORY", err, dir)
	} else if err != nil {
		return fmt.Errorf("loading the data: %w", err)
	}
	s.Lock()
	defer s.Unlock()
	s.SetStore(store)
	s.OnSettingsChange(func(*config.Settings) error { return store.Configure(storeSettings(settings.Persistence)) })
	return nil
}

// keepNothing is for a server without a directory, which must not seem to save.
func (s *Server) keepNothing() error {
	settings := s.Settings()
	if slices.Equal(settings.Save, config.Default().Save) {
		settings.Save = nil
	}
	refuse := func(*config.Settings) error {
		if settings.AppendOnly || len(settings.Save) > 0 {
			return errors.New("save and appendonly need a dir")
		}
		return nil
	}
	s.OnSettingsChange(refuse)
	return refuse(nil)
}

func storeSettings(p config.Persistence) persist.Settings {
	settings := persist.Settings{
		StopWritesOnSaveError: p.StopWritesOnSaveError,
		AppendOnly:            p.AppendOnly,
		Sync:                  persist.SyncPolicy(p.AppendFsync),
		RewritePercent:        p.RewritePercent,
		RewriteMinBytes:       p.RewriteMinBytes,
		LoadTorn:              p.LoadTruncated,
		Peer:                  persist.PeerFiles{RDB: p.PeerRDB, LogDir: p.PeerLogDir, Log: p.PeerLog},
	}
	for _, point := range p.Save {
		settings.SavePoints = append(settings.SavePoints, persist.SavePoint(point))
	}
	return settings
}

func (s *Server) closePersistence() error {
	if store := s.Store(); store != nil {
		return store.Close()
	}
	return nil
}
