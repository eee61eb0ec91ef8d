package compat

import (
	"flag"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

var otherServer = flag.String("server", "", "test this server binary in place of mayfly-server, to check the tests themselves")

func TestMain(m *testing.M) { testpeer.Main(m) }

func startServer(t *testing.T, flags ...string) *testpeer.Server {
	t.Helper()
	if *otherServer != "" {
		return testpeer.Start(t, *otherServer, flags...)
	}
	return testpeer.StartMayfly(t, flags...)
}
