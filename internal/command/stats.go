package command

import (
	"math/bits"
	"strings"
	"time"

	"github.com/mayfly/mayfly/activeexpire"
	"github.com/mayfly/mayfly/keyspace"
)

// stats holds the core's own counters. The engine and the cron keep theirs.
type stats struct {
	connections, rejectedConnections    uint64
	inputLimitCloses, outputLimitCloses uint64
	failedLogins                        uint64
	reads, writes                       uint64
	errors                              map[string]uint64 // By code. Clients cannot choose one, so it stays small.

	traffic
	lastSample   traffic
	lastSampleAt time.Duration
	perSecond    traffic
}

type traffic struct{ commands, bytesIn, bytesOut uint64 }

func (s *stats) countError(text string) {
	code, _, _ := strings.Cut(text, " ")
	s.errors[strings.Clone(code)]++
}

func (s *stats) errorReplies() (total uint64) {
	for _, n := range s.errors {
		total += n
	}
	return total
}

func (s *stats) sampleRates(now time.Duration) {
	seconds := max(now-s.lastSampleAt, time.Millisecond).Seconds()
	rate := func(to, from uint64) uint64 { return uint64(float64(to-from) / seconds) }
	last := s.lastSample
	s.perSecond = traffic{rate(s.commands, last.commands), rate(s.bytesIn, last.bytesIn), rate(s.bytesOut, last.bytesOut)}
	s.lastSample, s.lastSampleAt = s.traffic, now
}

func (c *Core) resetOwnStats() {
	c.stats = stats{errors: map[string]uint64{}, lastSampleAt: c.clock.Monotonic()}
	for _, cmd := range c.table.all {
		cmd.stats = commandStats{}
	}
}

type commandStats struct {
	Latency
	rejected uint64 // Refused before they ran.
	failed   uint64 // Ran, and answered with an error.
}

// Latency is a histogram of how long the calls of a command took.
type Latency struct {
	Calls uint64
	Total time.Duration
	// Buckets[i] counts the calls that took less than [LatencyBound](i) and fit no earlier bucket.
	// The last also has all slower ones.
	Buckets [24]uint64
}

// LatencyBound is the upper edge of a bucket: 1 µs, 2 µs, 4 µs and so on.
func LatencyBound(bucket int) time.Duration { return time.Microsecond << bucket }

func (l *Latency) record(took time.Duration) {
	l.Calls++
	l.Total += took
	l.Buckets[min(bits.Len64(uint64(took.Microseconds())), len(l.Buckets)-1)]++
}

// percentile returns the edge of the first bucket by which that share of the calls had finished.
func (l *Latency) percentile(percent float64) time.Duration {
	bucket := 0
	for seen := l.Buckets[0]; float64(seen) < float64(l.Calls)*percent/100; seen += l.Buckets[bucket] {
		bucket++
	}
	return LatencyBound(bucket)
}

// Measurements is the state of a core at one moment, for metrics.
type Measurements struct {
	Engine    keyspace.Stats
	Data      keyspace.DBStats // Summed over the databases.
	Backlog   keyspace.Backlog
	Cron      activeexpire.Stats
	MaxMemory int64

	Clients                          int
	Connections, RejectedConnections uint64
	ErrorReplies                     uint64
	Commands                         map[string]Latency // Those that have been called.
}

// Measure takes bounded time, whatever the size of the data.
func (c *Core) Measure() Measurements {
	c.keyspace.Begin(c.Now())
	defer c.keyspace.Commit()
	m := Measurements{
		Engine: c.keyspace.Stats(), Backlog: c.keyspace.Backlog(), Cron: c.cron.Stats(), MaxMemory: c.settings.MaxMemory,
		Clients: len(c.clients), Connections: c.stats.connections, RejectedConnections: c.stats.rejectedConnections,
		ErrorReplies: c.stats.errorReplies(), Commands: map[string]Latency{},
	}
	for i := range c.keyspace.Databases() {
		db := c.keyspace.DB(i).Stats()
		m.Data.Keys += db.Keys
		m.Data.VolatileKeys += db.VolatileKeys
		m.Data.VolatileHashes += db.VolatileHashes
		m.Data.VolatileFields += db.VolatileFields
	}
	for _, cmd := range c.table.all {
		if cmd.stats.Calls > 0 {
			m.Commands[cmd.fullName] = cmd.stats.Latency
		}
	}
	return m
}
