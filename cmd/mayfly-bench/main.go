// Command mayfly-bench measures Mayfly beside Valkey and Redis, and writes a report. See docs/benchmarks.md.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/mayfly/mayfly/bench"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	os.Exit(bench.Main(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
