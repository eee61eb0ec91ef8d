package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/mayfly/mayfly/internal/glob"
)

// This file sorts the settings that Valkey and Redis have and Mayfly lacks.

// promise is a setting that an operator relies on for security or durability. Passing over it
// would break that trust, so it stops the start unless its value asks for nothing.
type promise struct {
	harmless string // The value that asks for nothing. The empty one always does.
	why      string
}

const (
	noACL         = "Mayfly has one user, whose password is requirepass"
	noReplication = "Mayfly has no replication"
	goCiphers     = "Mayfly uses the cipher suites of Go's TLS library"
)

var promises = map[string]promise{
	"aclfile":                  {"", noACL},
	"user":                     {"", noACL},
	"tls-auth-clients-user":    {"off", noACL},
	"rename-command":           {"", "Mayfly cannot rename or hide a command"},
	"replicaof":                {"no one", noReplication},
	"slaveof":                  {"no one", noReplication},
	"min-replicas-to-write":    {"0", noReplication},
	"min-slaves-to-write":      {"0", noReplication},
	"import-mode":              {"no", noReplication},
	"cluster-enabled":          {"no", "Mayfly has no cluster mode"},
	"loadmodule":               {"", "Mayfly has no modules"},
	"maxmemory-clients":        {"0", "Mayfly limits each client's buffers, but not their sum"},
	"unixsocketgroup":          {"", "put the socket in a set-group-id directory instead"},
	"socket-mark-id":           {"0", "Mayfly cannot mark its sockets"},
	"tls-ciphers":              {"", goCiphers},
	"tls-ciphersuites":         {"", goCiphers},
	"tls-ca-cert-dir":          {"", "join the certificates into one tls-ca-cert-file"},
	"tls-key-file-pass":        {"", "Mayfly reads only unencrypted keys"},
	"tls-auto-reload-interval": {"0", "Mayfly reads its certificates once, at the start"},
	"shutdown-on-sigint":       {"default", "a signal saves exactly as a plain SHUTDOWN does"},
	"shutdown-on-sigterm":      {"default", "a signal saves exactly as a plain SHUTDOWN does"},
}

// meaningless holds patterns for the settings of machinery that Mayfly does not have.
// The table of settings and the promises are consulted first.
var meaningless = strings.Fields(`
	acl-pubsub-default acllog-max-len enable-module-command enable-protected-configs

	repl-* replica-* slave-* min-replicas-max-lag min-slaves-max-lag masterauth masteruser primaryauth
	primaryuser dual-channel-replication-enabled propagation-error-behavior bind-source-addr
	cluster-* slot-migration-* availability-zone shutdown-timeout

	list-max-* list-compress-depth set-max-* zset-max-* hll-sparse-max-bytes stream-* array-*
	vset-force-single-threaded-execution lua-time-limit lua-enable-insecure-api busy-reply-threshold

	activedefrag active-defrag-* activerehashing jemalloc-bg-thread disable-thp lazyfree-lazy-* lfu-*
	maxmemory-samples maxmemory-eviction-tenacity dynamic-hz hash-seed key-memory-histograms

	io-threads io-threads-do-reads events-per-io-thread prefetch-batch-max-size lookahead *cpulist
	tcp-backlog mptcp rdma-* max-new-connections-per-cycle max-new-tls-connections-per-cycle

	tls-client-* tls-cluster tls-replication tls-dh-params-file tls-prefer-server-ciphers tls-session-*

	always-show-logo set-proc-title proc-title-template locale-collate daemonize supervised oom-score-adj*
	syslog-* log-timestamp-format hide-user-data-from-log crash-log-enabled crash-memcheck-enabled
	ignore-warnings extended-redis-compatibility latency-* commandlog-* slowlog-entry-max-*

	rdbchecksum rdbcompression rdb-del-sync-files rdb-save-incremental-fsync rdb-version-check
	sanitize-dump-payload aof-load-* aof-rewrite-incremental-fsync aof-timestamp-enabled
	aof-use-rdb-preamble no-appendfsync-on-rewrite
`)

// checkForeign returns nil if a name that is not in the table may be passed over.
func checkForeign(name, value string) error {
	if p, ok := promises[name]; ok {
		if value == "" || strings.EqualFold(value, p.harmless) {
			return nil
		}
		return fmt.Errorf("%s cannot be honoured: %s", name, p.why)
	}
	if slices.ContainsFunc(meaningless, func(pattern string) bool { return glob.Match(pattern, name) }) {
		return nil
	}
	// What follows a stray separator is the value, which may be a password.
	for i, r := range name {
		if i > 0 && (r == '=' || r == ':' || unicode.IsSpace(r)) {
			return fmt.Errorf("unknown setting %.64q; put a space between a name and its value", name[:i]+string(r))
		}
	}
	return fmt.Errorf("unknown setting %.64q", name)
}
