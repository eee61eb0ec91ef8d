package compat

import (
	"bufio"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

var complaint = regexp.MustCompile(`(?i)warn|error[^s]|\bERR\b|fail|could not|couldn't`)

// wantOutput checks that out holds no complaint and matches each pattern.
func wantOutput(t *testing.T, out string, patterns ...string) {
	t.Helper()
	if found := complaint.FindString(out); found != "" {
		t.Errorf("the tool says %q in:\n%s", found, out)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(out) {
			t.Errorf("no %s in:\n%s", pattern, out)
		}
	}
}

func withEachPeer(t *testing.T, test func(*testing.T, testpeer.Peer)) {
	for _, peer := range []testpeer.Peer{testpeer.Valkey, testpeer.Redis} {
		t.Run(peer.Name, func(t *testing.T) {
			t.Parallel()
			test(t, peer)
		})
	}
}

func TestCommandLineClient(t *testing.T) {
	withEachPeer(t, func(t *testing.T, peer testpeer.Peer) {
		cli, server := peer.Tool(t, "cli"), startServer(t)
		run := func(input string, args ...string) string {
			child := program(t, cli, append([]string{"-p", server.Port}, args...)...)
			child.Stdin = strings.NewReader(input)
			return output(t, child)
		}

		keys := []string{"big", "text"}
		input := "SET text \"hello, world\"\r\n"
		for i := range 500 {
			keys = append(keys, fmt.Sprint("key:", i))
			input += fmt.Sprintf("SET key:%d v\n", i)
			input += string(testpeer.Encode("HSETEX", "big", "EX", "3600", "FIELDS", "1", fmt.Sprint(i), "v"))
		}
		wantOutput(t, run(input, "--pipe"), "errors: 0, replies: 1001")

		scanned := strings.Fields(run("", "--scan"))
		slices.Sort(keys)
		slices.Sort(scanned)
		if !slices.Equal(scanned, keys) {
			t.Errorf("--scan lists %q", scanned)
		}

		wantOutput(t, run("", "--bigkeys"), `hash found \W+big\W+ has 500 fields`, `string found \W+text\W+ has 12 bytes`)
		wantOutput(t, run("", "--memkeys"), `hash found \W+big\W+ has \d{4,5} bytes`, "501 strings")
		wantOutput(t, run("", "--latency", "-i", "0.1"), `^[\d.]+ [\d.]+ [\d.]+ [1-9]\d*\n$`)
		wantOutput(t, run("", "-3", "HGETALL", "big"), `(?m)^499\sv$`)
		wantOutput(t, firstStatLines(t, cli, server), `(?m)^502 +[\d.]+[KM] +[1-9]\d* +0 +[1-9]\d* \(\+\d+\) +[1-9]\d*`)
	})
}

// firstStatLines returns the heading and the first row of --stat, which never ends by itself.
func firstStatLines(t *testing.T, cli string, server *testpeer.Server) string {
	t.Helper()
	child := program(t, cli, "-p", server.Port, "--stat", "-i", "0.001")
	lines := bufio.NewScanner(must(child.StdoutPipe()))
	child.Stderr = child.Stdout
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	var out string
	for i := 0; i < 3 && lines.Scan(); i++ {
		out += lines.Text() + "\n"
	}
	_ = child.Process.Kill()
	_ = child.Wait() // It reports the kill.
	return out
}

func TestBenchmarkTool(t *testing.T) {
	withEachPeer(t, func(t *testing.T, peer testpeer.Peer) {
		benchmark, server := peer.Tool(t, "benchmark"), startServer(t)
		out := output(t, program(t, benchmark, "-p", server.Port, "-q", "-n", "500", "-t", "ping,set,get,incr,hset,mset"))
		for _, name := range []string{"PING_INLINE", "PING_MBULK", "SET", "GET", "INCR", "HSET", `MSET \(10 keys\)`} {
			wantOutput(t, out, `\b`+name+`: \S+ requests per second`)
		}
		// It counts replies without reading them, so look at what it left.
		server.Dial(t).Want(`"500"`, "GET", "counter:__rand_int__")
	})
}
