package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

func TestMain(m *testing.M) { testpeer.Main(m) }

func TestProgram(t *testing.T) {
	script := filepath.Join(t.TempDir(), "script.txt")
	if err := os.WriteFile(script, []byte("SET k v EX 1\nPEXPIRETIME k\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args        []string
		input, want string
		fails       bool
	}{
		{args: []string{"--frozen", script}, want: "OK\n(integer) 1893456001000\n"},
		{input: "HSETEX h EX 60 FIELDS 1 f v\nadvance 1m\n", want: "reclaimed 1 field"},
		{args: []string{"--hash-max-listpack-entries", "0", "--vset-vector-size", "4"}, input: "fill h 5 1h\nbuckets h\n", want: "2 buckets"},
		{args: []string{"--help"}, want: "Usage: mayfly-repl"},
		{args: []string{"--version"}, want: "mayfly-repl "},
		{input: "PING\nLPUSH l v\n", want: "1 line failed, starting with line 2", fails: true},
		{input: "SET\u00a0k\u00a0v\n", want: "line 1: the words are parted by no-break spaces", fails: true},
		{args: []string{"missing.txt"}, want: "missing.txt", fails: true},
		{args: []string{"--vset-min-window-ms", "10"}, want: "power of two", fails: true},
		{args: []string{script, "--frozen"}, want: "flags come first", fails: true},
	} {
		child := exec.Command(testpeer.Build(t, "mayfly-repl"), c.args...)
		child.Stdin = strings.NewReader(c.input)
		if out, err := child.CombinedOutput(); (err != nil) != c.fails || !strings.Contains(string(out), c.want) {
			t.Errorf("%q with input %q: %v\n%s\nwant %q", c.args, c.input, err, out, c.want)
		}
	}
}
