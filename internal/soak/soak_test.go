// Package soak churns a real server at its memory cap, and checks that resident memory stays flat
// and close to what the data takes. It runs only when asked:
//
//	go test ./internal/soak -v -timeout 0 -soak 15m
package soak

import (
	"flag"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mayfly/mayfly/internal/testpeer"
)

var duration = flag.Duration("soak", 0, "how long to run the soak")

const (
	memoryCap   = 256 << 20
	connections = 1000
	// warmUp is the time to fill the server, in which nothing is judged.
	warmUp       = 90 * time.Second
	samplePeriod = time.Second
	reportPeriod = 15 * time.Second

	maxRatio = 1.3
	// maxDrift bounds the growth of resident memory from the first round of value sizes to the last.
	maxDrift = 1.05
)

func TestMain(m *testing.M) { testpeer.Main(m) }

func TestResidentMemoryFollowsTheData(t *testing.T) {
	if *duration == 0 {
		t.Skip("needs -soak and a duration")
	}
	if shortest := warmUp + 2*round; *duration < shortest {
		t.Fatalf("-soak must be at least %v, to compare two rounds of value sizes", shortest)
	}
	server := testpeer.StartMayfly(t, "--maxmemory", strconv.Itoa(memoryCap), "--maxmemory-policy", "allkeys-lru")
	observer := server.Dial(t)
	load := newChurn(t, server)

	var samples []sample
	t.Log("    time  value B  data MiB  held MiB  runtime MiB  resident MiB  ratio")
	for start, next := time.Now(), samplePeriod; next <= *duration; next += samplePeriod {
		size := valueSizeAt(next - samplePeriod)
		load.runUntil(start.Add(next), size)
		s := takeSample(t, observer)
		if next > warmUp {
			samples = append(samples, s)
		}
		if next%reportPeriod == 0 {
			t.Logf("%8v %8d %9.1f %9.1f %12.1f %13.1f %6.2f",
				next, size, mib(s["used_memory"]), mib(s["allocator_resident"]), mib(s["used_memory_runtime"]), mib(s["used_memory_rss"]), s.ratio())
		}
	}
	judge(t, samples)
}

func judge(t *testing.T, samples []sample) {
	var resident, ratios []float64
	for _, s := range samples {
		resident, ratios = append(resident, s["used_memory_rss"]), append(ratios, s.ratio())
	}
	perRound := int(round / samplePeriod)
	first, last := mean(resident[:perRound]), mean(resident[len(resident)-perRound:])
	end := samples[len(samples)-1]
	t.Logf("%.0f commands, %.0f fields expired, %.0f keys evicted, %.0f s of the server's CPU",
		end["total_commands_processed"], end["expired_fields"], end["evicted_keys"], end["used_cpu_sys"]+end["used_cpu_user"])
	t.Logf("resident: %.1f to %.1f MiB; mean %.1f in the first round and %.1f in the last",
		mib(slices.Min(resident)), mib(slices.Max(resident)), mib(first), mib(last))
	t.Logf("resident / data: mean %.3f, worst %.3f", mean(ratios), slices.Max(ratios))

	if end["connected_clients"] < connections || end["expired_fields"] == 0 || end["evicted_keys"] == 0 {
		t.Error("the load lost connections, or did not cause both expiry and eviction")
	}
	if slices.Max(ratios) > maxRatio {
		t.Errorf("resident memory passed %v times the data", maxRatio)
	}
	if last > maxDrift*first {
		t.Errorf("resident memory grew more than %v times", maxDrift)
	}
}

// sample holds the numbers of one INFO reply.
type sample map[string]float64

func takeSample(t *testing.T, c *testpeer.Client) sample {
	s := sample{}
	for line := range strings.Lines(c.Do("INFO").Text) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), ":")
		if n, err := strconv.ParseFloat(text, 64); err == nil {
			s[name] = n
		}
	}
	if s["used_memory"] == 0 || s["used_memory_rss"] == 0 {
		t.Fatal("INFO reports no memory")
	}
	return s
}

func (s sample) ratio() float64 { return s["used_memory_rss"] / s["used_memory"] }

func mib(bytes float64) float64 { return bytes / (1 << 20) }

func mean(xs []float64) (m float64) {
	for _, x := range xs {
		m += x / float64(len(xs))
	}
	return m
}
