package command

import (
	"slices"
	"strings"

	"github.com/mayfly/mayfly/internal/persist"
)

// SaveMode says whether a shutdown takes a snapshot.
type SaveMode = persist.SaveMode

// The plain SHUTDOWN, SHUTDOWN SAVE and SHUTDOWN NOSAVE.
const (
	SaveIfConfigured = persist.SaveIfConfigured
	SaveAlways       = persist.SaveAlways
	SaveNever        = persist.SaveNever
)

// Shutdown makes the data safe and stops all commands. If that fails the core keeps running,
// unless force is set; the error is returned either way.
func (c *Core) Shutdown(mode SaveMode, force bool) (err error) {
	if c.durability != nil && !c.stopped {
		err = c.durability.PrepareShutdown(mode)
	}
	if err == nil || force {
		c.stop()
	}
	return err
}

func (c *Core) stop() {
	if !c.stopped {
		c.stopped = true
		close(c.done)
		for _, client := range c.clients {
			client.end(afterReply)
		}
	}
}

// Stopped reports whether the core has shut down. After that, nothing may use its engine.
func (c *Core) Stopped() bool { return c.stopped }

// Done is closed when the core has shut down. It needs no lock.
func (c *Core) Done() <-chan struct{} { return c.done }

func shutdown(r *request) error {
	given := map[string]bool{}
	for _, arg := range r.args[1:] {
		option := strings.ToLower(string(arg))
		// NOW skips the wait for replicas, and there are none.
		if !slices.Contains([]string{"nosave", "save", "now", "force", "abort"}, option) {
			return errSyntax
		}
		given[option] = true
	}
	mode := SaveIfConfigured
	switch {
	case given["save"] && given["nosave"], given["abort"] && len(given) > 1:
		return errSyntax
	case given["abort"]:
		return errorf("No shutdown in progress.")
	case given["save"]:
		mode = SaveAlways
	case given["nosave"]:
		mode = SaveNever
	}
	r.core.log.Info("a client asked for a shutdown", "addr", r.client.peer.Addr)
	if err := r.core.Shutdown(mode, given["force"]); err != nil {
		r.core.log.Error("saving the data before a shutdown", "error", err)
	}
	if !r.core.stopped {
		return errorf("Errors trying to SHUTDOWN. Check logs.")
	}
	return nil // Success has no reply but the end of the connection.
}
