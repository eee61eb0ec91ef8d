package server

import (
	"fmt"
	"path/filepath"

	"github.com/mayfly/mayfly/internal/config"
	"github.com/mayfly/mayfly/internal/persist"
	"github.com/mayfly/mayfly/internal/vfs"
)

// openPersistence loads the data, and connects the core to its directory.
func (s *Server) openPersistence() error {
	settings := s.Settings()
	if settings.Dir == "" {
		return s.KeepNothing()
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
