package server

import (
	"errors"

	"github.com/mayfly/mayfly/internal/config"
)

func (s *Server) openPersistence() error {
	refuse := func(*config.Settings) error {
		if p := s.Settings().Persistence; p.AppendOnly || len(p.Save) > 0 {
			return errors.New(`this build keeps nothing on disk: it needs save "" and appendonly no`)
		}
		return nil
	}
	s.OnSettingsChange(refuse)
	return refuse(nil)
}

func (s *Server) closePersistence() error { return nil }
