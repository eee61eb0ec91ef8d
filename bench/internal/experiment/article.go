package experiment

import (
	"github.com/mayfly/mayfly/bench/internal/result"
)

// This file holds the figures of "Introducing Hash Field Expirations" (valkey.io, 30 September 2025).
// Most are read off its charts.

var article = result.Series{Name: "Valkey's article (another machine)", Role: result.Quoted, Color: "#555555"}

const (
	articleFields     = 10_000_000
	smallestInArticle = 100 // fields a hash
)

// articleDataset is the article's counterpart of d: its single hash is always of ten million fields.
func articleDataset(d dataset) dataset {
	if d.hashes() == 1 {
		d.perHash = articleFields
	}
	d.fields = articleFields
	return d
}

func quote(s result.Sample) result.Sample {
	s.Series = article.Name
	return s
}

func articleMemory(d dataset) []result.Sample {
	d = articleDataset(d)
	bytes, ok := map[int]struct{ clustered, scattered float64 }{
		articleFields: {22, 17}, 1000: {22.7, 22.5}, 100: {28.7, 26.8},
	}[d.perHash]
	if !ok {
		return nil
	}
	var samples []result.Sample
	for i, spread := range spreads {
		added := bytes.scattered
		if i == 0 {
			added = bytes.clustered
		}
		samples = append(samples, quote(d.sample(spread.name, map[string]float64{"added": added, "own_added": added})))
	}
	return samples
}

func articleReclaim(ours dataset) []result.Sample {
	const share = 21
	d := articleDataset(ours)
	seconds, ok := map[int]float64{articleFields: 26, 1e6: 24, 1e5: 19, 1e4: 15, 1000: 11, 100: 6}[d.perHash]
	if !ok {
		return nil
	}
	values := map[string]float64{"share": share, "cpu": seconds * 1e9 * share / 100 / articleFields}
	if ours.fields == articleFields {
		values["time"] = seconds
	}
	return []result.Sample{quote(d.sample(allExpire, values))}
}

func articleIngest(s Scale, caseName string) []result.Sample {
	const rate, ttlSeconds, steadyMB, modelMB = 300_000, 10, 238, 230
	sample := result.Sample{Case: caseName, Values: map[string]float64{"per_live": steadyMB * 1e6 / float64(rate*ttlSeconds)}}
	if s.Rate == rate && s.TTL.Seconds() == ttlSeconds {
		sample.Values["steady"], sample.Values["model"], sample.Values["rate"] = steadyMB, modelMB, rate/1e3
		plateau := [][2]float64{{ttlSeconds, steadyMB}, {s.IngestFor.Seconds(), steadyMB}}
		sample.Traces = map[string][][2]float64{"resident": plateau, "own": plateau}
	}
	return []result.Sample{quote(sample)}
}

// articleCommands gives the middle of the article's two ranges: 149K to 151K a second, and 142K to 148K.
func articleCommands(d dataset, commands []command) []result.Sample {
	if d.hashes() > 1 && d.perHash != 10_000 {
		return nil
	}
	var samples []result.Sample
	for _, c := range commands {
		rate := 150.0
		if c.aboutDeadlines {
			rate = 145
		}
		samples = append(samples, quote(result.Sample{Group: depthGroup(d, 1), Case: c.name, Values: map[string]float64{"rate": rate}}))
	}
	return samples
}
