package target

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mayfly/mayfly/bench/internal/result"
)

// The servers, as series. Their colours are fixed so that they hold from one report to the next.
var (
	Mayfly        = result.Series{Name: "Mayfly", Role: result.Subject, Color: "#0072b2"}
	PublishedVset = result.Series{Name: "Mayfly, vset as published", Role: result.Variant, Color: "#56b4e9"}
	Valkey        = result.Series{Name: "Valkey", Role: result.Rival, Color: "#e69f00"}
	Redis         = result.Series{Name: "Redis", Role: result.Rival, Color: "#b2182b"}
)

const mayflyPackage = "github.com/mayfly/mayfly/cmd/mayfly-server"

// FindMayfly looks for mayfly-server beside this program. Failing that it builds the checkout that holds the
// working directory, into scratch, and failing that it searches PATH.
func FindMayfly(ctx context.Context, scratch string) (string, error) {
	const program = "mayfly-server"
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), program)); err == nil {
			return path, nil
		}
	}
	if exec.CommandContext(ctx, "go", "list", "-find", mayflyPackage).Run() == nil {
		path := filepath.Join(scratch, program)
		if out, err := exec.CommandContext(ctx, "go", "build", "-o", path, mayflyPackage).CombinedOutput(); err != nil {
			return "", fmt.Errorf("building %s: %w\n%s", program, err, bytes.TrimSpace(out))
		}
		return path, nil
	}
	if path, err := exec.LookPath(program); err == nil {
		return path, nil
	}
	return "", errors.New(program + " is neither beside this program nor on PATH, and this is not a checkout; name it with --mayfly")
}

// FindPeer returns the first program on PATH that passes [Target.Probe]. It looks past the first match because
// Valkey installs a redis-server too.
func FindPeer(ctx context.Context, t Target) (Target, error) {
	program := strings.ToLower(t.Name) + "-server"
	reason := fmt.Errorf("%s is not on PATH", program)
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		path, err := exec.LookPath(filepath.Join(dir, program))
		if err != nil || !filepath.IsAbs(path) {
			continue
		}
		t.Path = path
		if reason = t.Probe(ctx); reason == nil {
			break
		}
	}
	return t, reason
}

// Probe starts the program once, checks that it is the server it is taken for and that it can expire fields, and
// sets Version.
func (t *Target) Probe(ctx context.Context) error {
	return t.With(ctx, func(s *Server) error {
		info, err := s.Info("server")
		if err != nil {
			return err
		}
		product := "redis" // the others report a redis_version too
		if name := info["server_name"]; name != "" {
			product = strings.ToLower(name)
		}
		if !strings.HasPrefix(strings.ToLower(t.Name), product) {
			return fmt.Errorf("%s is %s, not %s", t.Path, product, t.Name)
		}
		t.Version = "version " + info[product+"_version"]
		if _, err := s.Do("HSETEX", "probe", "EX", "60", "FIELDS", "1", "field", "value"); err != nil {
			return fmt.Errorf("%s, %s, lacks HSETEX: %w", t.Name, t.Version, err)
		}
		if info, err = s.Info("memory"); t.Role == result.Rival && info["mem_allocator"] != "" {
			t.Version += " with " + info["mem_allocator"]
		}
		if len(t.Args) > 0 {
			t.Version += ", started with " + strings.Join(t.Args, " ")
		}
		return err
	})
}
