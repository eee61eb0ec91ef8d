package main

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/mayfly/mayfly/internal/config"
)

var logLevels = map[string]slog.Level{
	"debug":   slog.LevelDebug,
	"verbose": slog.LevelDebug,
	"notice":  slog.LevelInfo,
	"warning": slog.LevelWarn,
	"nothing": slog.LevelError + 1,
}

// newLogger opens the log, which stays open until the process ends.
func newLogger(settings *config.Settings, level slog.Leveler) (*slog.Logger, error) {
	out := os.Stdout
	if settings.LogFile != "" {
		var err error
		if out, err = os.OpenFile(settings.LogFile, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644); err != nil {
			return nil, fmt.Errorf("logfile: %w", err)
		}
	}
	options := &slog.HandlerOptions{Level: level}
	if settings.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return slog.New(slog.NewTextHandler(out, options)), nil
}
