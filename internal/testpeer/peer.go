// Package testpeer starts real servers for tests and talks to them: the two
// peers, Valkey and Redis, and the mayfly-server binary.
//
// A peer is found through MAYFLY_VALKEY or MAYFLY_REDIS, the path of its server
// binary, or else on PATH. A test that needs a missing program is skipped, or
// fails if MAYFLY_REQUIRE_PEERS is 1.
package testpeer

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Peer is a server that Mayfly is compared with.
type Peer struct {
	Name     string // The prefix of its programs' names.
	variable string
	banner   string // How its --version starts; Valkey also installs a redis-server.
}

// The peers.
var (
	Valkey = Peer{Name: "valkey", variable: "MAYFLY_VALKEY", banner: "Valkey"}
	Redis  = Peer{Name: "redis", variable: "MAYFLY_REDIS", banner: "Redis"}
)

// Missing ends a test that lacks an outside program.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("MAYFLY_REQUIRE_PEERS") == "1" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Binary returns the path of the peer's server.
func (p Peer) Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv(p.variable); path != "" {
		if _, err := exec.LookPath(path); err != nil {
			t.Fatalf("%s: %v", p.variable, err)
		}
		return path
	}
	path, err := exec.LookPath(p.Name + "-server")
	if err != nil {
		Missing(t, "%s-server is not on PATH and %s is not set", p.Name, p.variable)
	}
	target, _ := filepath.EvalSymlinks(path)
	version, _ := exec.Command(target, "--version").Output()
	if !strings.HasPrefix(string(version), p.banner) {
		Missing(t, "%s is not %s; set %s", path, p.banner, p.variable)
	}
	return path
}

// Tool returns the path of a program beside the peer's server, such as "cli" or "benchmark".
func (p Peer) Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(filepath.Join(filepath.Dir(p.Binary(t)), p.Name+"-"+name))
	if err != nil {
		Missing(t, "%v", err)
	}
	return path
}

// Start runs the peer until the test ends. See [Start] for the flags.
func (p Peer) Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	return Start(t, p.Binary(t), flags...)
}
