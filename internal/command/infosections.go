package command

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/mayfly/mayfly/internal/process"
	"github.com/mayfly/mayfly/internal/version"
)

func builtInInfoSections() []infoSection {
	return []infoSection{
		{title: "Server", write: (*Core).infoServer},
		{title: "Clients", write: (*Core).infoClients},
		{title: "Memory", write: (*Core).infoMemory},
		{title: "Persistence", write: (*Core).infoNoPersistence},
		{title: "Stats", write: (*Core).infoStats},
		{title: "Expiry", write: (*Core).infoExpiry},
		{title: "Keytable", write: (*Core).infoKeyTable},
		{title: "Replication", write: (*Core).infoReplication},
		{title: "CPU", write: (*Core).infoCPU},
		{title: "Modules", write: func(*Core, *Info) {}},
		{title: "Commandstats", write: (*Core).infoCommandStats, onRequest: true},
		{title: "Errorstats", write: (*Core).infoErrorStats},
		{title: "Latencystats", write: (*Core).infoLatencyStats, onRequest: true},
		{title: "Cluster", write: func(_ *Core, i *Info) { i.Add("cluster_enabled", false) }},
		{title: "Keyspace", write: (*Core).infoKeyspace},
	}
}

func (c *Core) infoServer(i *Info) {
	uptime := int64(c.clock.lastReading / time.Second)
	executable, _ := os.Executable() // Empty where it cannot be known.
	i.Add("redis_version", redisVersion)
	i.Add("server_name", "mayfly")
	i.Add("mayfly_version", version.String())
	i.Add("valkey_version", valkeyVersion)
	i.Add("server_mode", "standalone")
	i.Add("redis_mode", "standalone")
	i.Add("os", runtime.GOOS+" "+runtime.GOARCH)
	i.Add("arch_bits", strconv.IntSize)
	i.Add("go_version", runtime.Version())
	i.Add("process_id", os.Getpid())
	i.Add("run_id", c.runID)
	i.Add("tcp_port", cmp.Or(c.settings.Port, c.settings.TLSPort))
	i.Add("server_time_usec", c.clock.lastUnixMicro())
	i.Add("uptime_in_seconds", uptime)
	i.Add("uptime_in_days", uptime/(24*60*60))
	i.Add("hz", c.settings.Hz)
	i.Add("configured_hz", c.settings.Hz)
	i.Add("executable", executable)
	i.Add("config_file", c.settings.File)
}

func (c *Core) infoClients(i *Info) {
	var blocked, subscribers, watching int
	for _, client := range c.clients {
		if client.job != nil {
			blocked++
		}
		subscribers += min(client.subscribed, 1)
		watching += min(len(client.transaction.watches), 1)
	}
	i.Add("connected_clients", len(c.clients))
	i.Add("maxclients", c.settings.MaxClients)
	i.Add("blocked_clients", blocked)
	i.Add("tracking_clients", len(c.tracker.clients))
	i.Add("pubsub_clients", subscribers)
	i.Add("watching_clients", watching)
	i.Add("total_watched_keys", len(c.watchers))
}

func (c *Core) infoMemory(i *Info) {
	s := c.keyspace.Stats()
	runtimeBytes := process.RuntimeBytes()
	resident, known := process.ResidentBytes()
	if !known {
		resident = s.HeldMemory + runtimeBytes
	}
	var clientBytes int64
	for _, client := range c.clients {
		clientBytes += client.bufferBytes()
	}
	i.addBytes("used_memory", s.UsedMemory)
	i.addBytes("used_memory_rss", resident)
	i.addBytes("used_memory_peak", s.PeakMemory)
	i.addBytes("used_memory_runtime", runtimeBytes)
	i.addBytes("maxmemory", c.settings.MaxMemory)
	i.Add("maxmemory_policy", c.settings.MaxMemoryPolicy)
	i.Add("allocator_allocated", s.UsedMemory)
	i.Add("allocator_resident", s.HeldMemory)
	i.Add("mem_fragmentation_ratio", float64(resident)/float64(max(s.UsedMemory, 1)))
	i.Add("mem_fragmentation_bytes", resident-s.UsedMemory)
	i.Add("mem_clients_normal", clientBytes)
	i.Add("mem_allocator", "mayfly-arena")
	i.Add("active_defrag_running", s.Compacting)
	i.Add("lazyfree_pending_objects", s.PendingFrees)
}

// infoNoPersistence is the section of a core that has no disk.
func (c *Core) infoNoPersistence(i *Info) {
	i.Add("loading", false)
	i.Add("rdb_changes_since_last_save", c.keyspace.Stats().Changes)
	i.Add("rdb_bgsave_in_progress", false)
	i.Add("aof_enabled", false)
	i.Add("aof_rewrite_in_progress", false)
}

func (c *Core) infoStats(i *Info) {
	own, engine, cron := &c.stats, c.keyspace.Stats(), c.cron.Stats()
	i.Add("total_connections_received", own.connections)
	i.Add("total_commands_processed", own.commands)
	i.Add("instantaneous_ops_per_sec", own.perSecond.commands)
	i.Add("total_net_input_bytes", own.bytesIn)
	i.Add("total_net_output_bytes", own.bytesOut)
	i.Add("instantaneous_input_kbps", float64(own.perSecond.bytesIn)/1024)
	i.Add("instantaneous_output_kbps", float64(own.perSecond.bytesOut)/1024)
	i.Add("rejected_connections", own.rejectedConnections)
	i.Add("expired_keys", engine.ExpiredKeys)
	i.Add("expired_fields", engine.ExpiredFields)
	i.Add("expired_subkeys", engine.ExpiredFields)
	i.Add("expired_time_cap_reached_count", cron.CappedTicks)
	i.Add("expire_cycle_cpu_milliseconds", cron.Busy.Milliseconds())
	i.Add("evicted_keys", engine.EvictedKeys)
	i.Add("keyspace_hits", engine.Hits)
	i.Add("keyspace_misses", engine.Misses)
	i.Add("pubsub_channels", len(c.broker.subscribers[toChannel]))
	i.Add("pubsub_patterns", len(c.broker.subscribers[toPattern]))
	i.Add("pubsubshard_channels", len(c.broker.subscribers[toShard]))
	i.Add("active_defrag_hits", engine.CompactedEntries)
	i.Add("tracking_total_keys", len(c.tracker.readers))
	i.Add("tracking_total_items", c.tracker.items)
	i.Add("tracking_total_prefixes", len(c.tracker.prefixes))
	i.Add("total_error_replies", own.errorReplies())
	i.Add("total_reads_processed", own.reads)
	i.Add("total_writes_processed", own.writes)
	i.Add("client_query_buffer_limit_disconnections", own.inputLimitCloses)
	i.Add("client_output_buffer_limit_disconnections", own.outputLimitCloses)
	i.Add("acl_access_denied_auth", own.failedLogins)
}

func (c *Core) infoExpiry(i *Info) {
	m := c.Measure()
	i.Add("volatile_keys", m.Data.VolatileKeys)
	i.Add("volatile_hashes", m.Data.VolatileHashes)
	i.Add("volatile_fields", m.Data.VolatileFields)
	i.Add("backlog_keys", m.Backlog.Keys)
	i.Add("backlog_fields", m.Backlog.Fields)
	i.Add("backlog_is_estimate", m.Backlog.Estimated)
	i.Add("backlog_oldest_age_ms", m.Backlog.OldestAgeMs)
	i.Add("cron_busy_usec", m.Cron.Busy.Microseconds())
	i.Add("cron_slices", m.Cron.Slices)
	i.Add("vset_buckets_single", m.Engine.Buckets.Singles)
	i.Add("vset_buckets_vector", m.Engine.Buckets.Vectors)
	i.Add("vset_buckets_hashtable", m.Engine.Buckets.Hashtables)
}

func (c *Core) infoKeyTable(i *Info) {
	t := c.keyspace.KeyTable()
	i.Add("key_table_slots", t.Slots)
	i.Add("key_table_entries", t.Entries)
	i.Add("key_table_load_factor", float64(t.Entries)/float64(max(t.Slots, 1)))
	i.Add("key_table_longest_probe", t.LongestProbe)
	i.Add("key_table_resizes", t.Resizes)
}

func (c *Core) infoReplication(i *Info) {
	i.Add("role", "master")
	i.Add("connected_slaves", 0)
	i.Add("master_replid", c.runID)
	i.Add("master_repl_offset", 0)
}

func (c *Core) infoCPU(i *Info) {
	if user, system, known := process.CPUTime(); known {
		i.Add("used_cpu_sys", fmt.Sprintf("%.6f", system.Seconds()))
		i.Add("used_cpu_user", fmt.Sprintf("%.6f", user.Seconds()))
	}
}

func (c *Core) infoCommandStats(i *Info) {
	for _, cmd := range c.table.all {
		if s := &cmd.stats; s.Calls+s.rejected > 0 {
			i.Add("cmdstat_"+cmd.fullName, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				s.Calls, s.Total.Microseconds(), s.Total.Seconds()*1e6/float64(max(s.Calls, 1)), s.rejected, s.failed))
		}
	}
}

func (c *Core) infoErrorStats(i *Info) {
	for _, code := range slices.Sorted(maps.Keys(c.stats.errors)) {
		i.Add("errorstat_"+code, fmt.Sprint("count=", c.stats.errors[code]))
	}
}

func (c *Core) infoLatencyStats(i *Info) {
	for _, cmd := range c.table.all {
		if s := &cmd.stats; s.Calls > 0 {
			i.Add("latency_percentiles_usec_"+cmd.fullName, fmt.Sprintf("p50=%d,p99=%d,p99.9=%d",
				s.percentile(50).Microseconds(), s.percentile(99).Microseconds(), s.percentile(99.9).Microseconds()))
		}
	}
}

func (c *Core) infoKeyspace(i *Info) {
	for n := range c.keyspace.Databases() {
		db := c.keyspace.DB(n)
		if s := db.Stats(); s.Keys > 0 {
			i.Add(fmt.Sprint("db", n), fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d,keys_with_volatile_items=%d",
				s.Keys, s.VolatileKeys, db.AverageTTL(), s.VolatileHashes))
		}
	}
}
