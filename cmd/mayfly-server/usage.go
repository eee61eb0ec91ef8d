package main

import (
	"fmt"
	"io"

	"github.com/mayfly/mayfly/internal/config"
)

const usage = `Usage: mayfly-server [config-file] [--setting value]...
       mayfly-server --help | --version

Serves strings and hashes, with a deadline on any key or field, to clients of
Valkey and Redis. The config file has their syntax, and flags override it.

Examples:
  mayfly-server
  mayfly-server --port 6380 --save "" --maxmemory 1gb
  mayfly-server mayfly.conf --loglevel warning
`

func printUsage(w io.Writer) {
	fmt.Fprint(w, usage)
	for _, section := range config.Default().Sections() {
		fmt.Fprintf(w, "\n%s (with defaults):\n", section.Title)
		for _, s := range section.Settings {
			fmt.Fprintf(w, "  --%s %q\n        %s\n", s.Name, s.Default, s.Help)
		}
	}
}
