package main

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/mayfly/mayfly/internal/config"
	"github.com/mayfly/mayfly/internal/process"
)

// These look after the whole process, which an embedded server has no right to do.

// reservedFiles are kept from clients, so that a full server can still save its data and say that it is full.
const reservedFiles = 32

func roomForClients() int { return process.MaxOpenFiles() - reservedFiles }

// fitMaxClients lowers maxclients to the file descriptors that there are.
func fitMaxClients(settings *config.Settings, log *slog.Logger) error {
	room := roomForClients()
	if room < 1 {
		return fmt.Errorf("the limit on open files (ulimit -n) must be more than %d", reservedFiles)
	}
	if settings.MaxClients > room {
		log.Warn("lowering maxclients to fit the limit on open files (ulimit -n)", "wanted", settings.MaxClients, "maxclients", room)
		settings.MaxClients = room
	}
	return nil
}

func checkMaxClients(settings *config.Settings) error {
	if room := roomForClients(); settings.MaxClients > room {
		return fmt.Errorf("the limit on open files (ulimit -n) leaves room for %d clients", room)
	}
	return nil
}

func trimHeap(done <-chan struct{}) {
	var trimmer process.HeapTrimmer
	for ticks := time.Tick(time.Second); ; trimmer.Tick() {
		select {
		case <-ticks:
		case <-done:
			return
		}
	}
}
