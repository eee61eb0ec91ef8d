package compat

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/valkey-io/valkey-go"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// Every library does the same two jobs and reports what it saw.
//
// Flags: three feature flags live for a minute, an hour and for ever, and then
// the first is cut to 20 ms. Links: two are stored for 20 ms, and reading one
// gives it ten more minutes. The read shares a transaction with the write, so
// no machine is too slow for it.
const wantReport = `minutes 1 60 -1
read /manual
flags beta stable
links docs
minutes 10 -2
`

const pastShortLifetime = 40 * time.Millisecond

type report struct{ strings.Builder }

func (r *report) names(label string, names []string) {
	slices.Sort(names)
	fmt.Fprintln(r, label, strings.Join(names, " "))
}

func (r *report) minutes(ttls []int64) {
	r.WriteString("minutes")
	for _, ttl := range ttls {
		if ttl > 0 {
			ttl = (ttl + 59) / 60
		}
		fmt.Fprint(r, " ", ttl)
	}
	r.WriteString("\n")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestClients(t *testing.T) {
	for name, jobs := range map[string]func(*testing.T, *testpeer.Server) string{
		"go-redis":     goRedisJobs,
		"valkey-go":    valkeyGoJobs,
		"node-redis":   nodeJobs("redis"),
		"ioredis":      nodeJobs("ioredis"),
		"valkey-glide": nodeJobs("glide"),
		"redis-py":     pythonJobs,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := jobs(t, startServer(t)); got != wantReport {
				t.Errorf("got:\n%s\nwant:\n%s", got, wantReport)
			}
		})
	}
}

func goRedisJobs(t *testing.T, server *testpeer.Server) string {
	ctx, client := t.Context(), redis.NewClient(&redis.Options{Addr: server.Addr})
	defer client.Close()
	lifetime := func(unit redis.HSetEXExpirationType, n int64) *redis.HSetEXOptions {
		return &redis.HSetEXOptions{ExpirationType: unit, ExpirationVal: n}
	}
	var r report

	must(client.HSet(ctx, "flags", "stable", "on").Result())
	must(client.HSetEXWithArgs(ctx, "flags", lifetime(redis.HSetEXExpirationEX, 60), "banner", "on").Result())
	must(client.HSetEXWithArgs(ctx, "flags", lifetime(redis.HSetEXExpirationEX, 3600), "beta", "on").Result())
	r.minutes(must(client.HTTL(ctx, "flags", "banner", "beta", "stable").Result()))
	must(client.HPExpire(ctx, "flags", 20*time.Millisecond, "banner").Result())

	tx := client.TxPipeline()
	tx.HSetEXWithArgs(ctx, "links", lifetime(redis.HSetEXExpirationPX, 20), "docs", "/manual", "blog", "/news")
	read := tx.HGetEXWithArgs(ctx, "links", &redis.HGetEXOptions{ExpirationType: redis.HGetEXExpirationEX, ExpirationVal: 600}, "docs")
	must(tx.Exec(ctx))
	r.names("read", read.Val())

	time.Sleep(pastShortLifetime)
	r.names("flags", slices.Collect(maps.Keys(must(client.HGetAll(ctx, "flags").Result()))))
	r.names("links", must(client.HKeys(ctx, "links").Result()))
	r.minutes(must(client.HTTL(ctx, "links", "docs", "blog").Result()))
	return r.String()
}

func dialValkeyGo(t *testing.T, server *testpeer.Server) valkey.Client {
	t.Helper()
	client, err := valkey.NewClient(valkey.ClientOption{InitAddress: []string{server.Addr}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func valkeyGoJobs(t *testing.T, server *testpeer.Server) string {
	ctx, client := t.Context(), dialValkeyGo(t, server)
	do := func(command valkey.Completed) valkey.ValkeyResult { return client.Do(ctx, command) }
	b := client.B()
	var r report

	must(do(b.Hset().Key("flags").FieldValue().FieldValue("stable", "on").Build()).AsInt64())
	must(do(b.Hsetex().Key("flags").Ex(60).Fields().Numfields(1).FieldValue().FieldValue("banner", "on").Build()).AsInt64())
	must(do(b.Hsetex().Key("flags").Ex(3600).Fields().Numfields(1).FieldValue().FieldValue("beta", "on").Build()).AsInt64())
	r.minutes(must(do(b.Httl().Key("flags").Fields().Numfields(3).Field("banner", "beta", "stable").Build()).AsIntSlice()))
	must(do(b.Hpexpire().Key("flags").Milliseconds(20).Fields().Numfields(1).Field("banner").Build()).AsIntSlice())

	tx := client.DoMulti(ctx,
		b.Multi().Build(),
		b.Hsetex().Key("links").Px(20).Fields().Numfields(2).FieldValue().FieldValue("docs", "/manual").FieldValue("blog", "/news").Build(),
		b.Hgetex().Key("links").Ex(600).Fields().Numfields(1).Field("docs").Build(),
		b.Exec().Build())
	r.names("read", must(must(tx[3].ToArray())[1].AsStrSlice()))

	time.Sleep(pastShortLifetime)
	r.names("flags", slices.Collect(maps.Keys(must(do(b.Hgetall().Key("flags").Build()).AsStrMap()))))
	r.names("links", must(do(b.Hkeys().Key("links").Build()).AsStrSlice()))
	r.minutes(must(do(b.Httl().Key("links").Fields().Numfields(2).Field("docs", "blog").Build()).AsIntSlice()))
	return r.String()
}

// valkey-go never asks for a field's deadline, so only an invalidation ends its cached copy.
func TestCachedFieldGoesWhenItExpires(t *testing.T) {
	server := startServer(t)
	admin, client := server.Dial(t), dialValkeyGo(t, server)
	read := func() valkey.ValkeyResult {
		return client.DoCache(t.Context(), client.B().Hget().Key("flags").Field("beta").Cache(), time.Hour)
	}
	admin.Want("2", "HSET", "flags", "beta", "on", "stable", "on")
	for lifetime := 100; ; lifetime *= 2 { // Longer, if this machine let it run out before both reads.
		admin.Want("1", "HSETEX", "flags", "PX", fmt.Sprint(lifetime), "FIELDS", "1", "beta", "on")
		if first, second := read(), read(); first.Error() == nil && second.Error() == nil && second.IsCacheHit() {
			break
		} else if lifetime > 5000 {
			t.Fatalf("no cached read: %v", second.Error())
		}
	}
	for end := time.Now().Add(20 * time.Second); !valkey.IsValkeyNil(read().Error()); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("the expired field is still served from the cache")
		}
	}
}

func installedClients(t *testing.T) string {
	t.Helper()
	dir := os.Getenv("MAYFLY_CLIENTS")
	if dir == "" {
		testpeer.Missing(t, `needs: export MAYFLY_CLIENTS="$(.ci/install-clients)"`)
	}
	return dir
}

func nodeJobs(library string) func(*testing.T, *testpeer.Server) string {
	return func(t *testing.T, server *testpeer.Server) string {
		node := program(t, "node", "testdata/clients/jobs.js", library, server.Port)
		node.Env = append(os.Environ(), "NODE_PATH="+filepath.Join(installedClients(t), "node", "node_modules"))
		return output(t, node)
	}
}

func pythonJobs(t *testing.T, server *testpeer.Server) string {
	python := filepath.Join(installedClients(t), "python", "bin", "python")
	return output(t, program(t, python, "testdata/clients/jobs.py", server.Port))
}

// program prepares a child process that cannot outlive the test or hang it.
func program(t *testing.T, path string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, path, args...)
}

// output includes standard error, so that a warning spoils any comparison.
func output(t *testing.T, child *exec.Cmd) string {
	t.Helper()
	out, err := child.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", child, err, out)
	}
	return string(out)
}
