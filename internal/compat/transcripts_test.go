package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// TestTranscripts runs testdata/transcripts, whose lines are:
//
//	# comment
//	== name      a new case, on an empty server
//	> command    in redis-cli's quoting
//	< reply      as JSON; see matches
//	~ ms         let time pass
//
// Each case runs with small hashes packed, and again with none packed.
func TestTranscripts(t *testing.T) {
	paths := must(filepath.Glob("testdata/transcripts/*.txt"))
	if len(paths) == 0 {
		t.Fatal("no transcripts")
	}
	for _, path := range paths {
		for _, c := range readCases(path) {
			t.Run(filepath.Base(path)+"/"+c.name, func(t *testing.T) {
				for _, packedFields := range []int{128, 0} {
					c.run(t, packedFields)
				}
			})
		}
	}
}

type transcriptCase struct {
	name  string
	steps []step
}

type step struct {
	place string
	mark  byte
	text  string
}

func readCases(path string) (cases []transcriptCase) {
	for i, line := range strings.Split(string(must(os.ReadFile(path))), "\n") {
		line = strings.TrimSpace(line)
		if name, ok := strings.CutPrefix(line, "== "); ok {
			cases = append(cases, transcriptCase{name: name})
		} else if line != "" && line[0] != '#' {
			c := &cases[len(cases)-1]
			c.steps = append(c.steps, step{fmt.Sprint(path, ":", i+1), line[0], strings.TrimSpace(line[1:])})
		}
	}
	return cases
}

func (c transcriptCase) run(t *testing.T, packedFields int) {
	l := newLocal(t)
	l.want("OK", "CONFIG SET hash-max-listpack-entries %d", packedFields)
	var sent string
	var sleeps bool
	for _, s := range c.steps {
		switch s.mark {
		case '>':
			sent = s.text
			sleeps = sleeps || strings.HasPrefix(sent, "DEBUG SLEEP")
			if sleeps && sent == "EXEC" {
				l.sendInRealTime(sent)
			} else {
				l.send(sent)
			}
		case '~':
			l.wait(must(strconv.ParseInt(s.text, 10, 64)))
		case '<':
			if len(l.unread) == 0 {
				l.wait(1000) // For a message about something that has yet to expire.
			}
			if got, ok := l.next(); !ok || !matches(decodeJSON(s.text), got) {
				t.Fatalf("%s, packing up to %d fields: %.200s\n got %.300s\nwant %s", s.place, packedFields, sent, got, s.text)
			}
		default:
			t.Fatalf("%s: unknown mark %q", s.place, s.mark)
		}
	}
	if len(l.unread) > 0 {
		t.Errorf("replies left over: %v", l.unread)
	}
}

func decodeJSON(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber() // Deadlines do not fit a float64.
	if err := decoder.Decode(&value); err != nil {
		panic(fmt.Sprint(text, ": ", err))
	}
	return value
}

// matches compares a reply with JSON, in which an object is one of the rules of matchesRule.
func matches(want any, got testpeer.Reply) bool {
	switch want := want.(type) {
	case json.Number:
		return got.Kind == ':' && got.Text == want.String()
	case string:
		return strings.ContainsRune("+$=", rune(got.Kind)) && !got.Null && got.Text == want
	case []any:
		return got.Items != nil && slices.EqualFunc(want, got.Items, matches)
	case map[string]any:
		for rule, arg := range want {
			return matchesRule(rule, arg, got)
		}
	}
	return want == nil && got.Null
}

func matchesRule(rule string, arg any, got testpeer.Reply) bool {
	switch rule {
	case "any":
		return !got.IsError()
	case "err":
		return got.IsError() && got.Text == arg
	case "err_prefix":
		return got.IsError() && strings.HasPrefix(got.Text, arg.(string))
	case "contains":
		return !got.IsError() && strings.Contains(got.Text, arg.(string))
	case "between":
		bound := func(i int) int64 { return must(arg.([]any)[i].(json.Number).Int64()) }
		return got.Kind == ':' && bound(0) <= got.Int && got.Int <= bound(1)
	case "one_of":
		return slices.ContainsFunc(arg.([]any), func(want any) bool { return matches(want, got) })
	case "unordered":
		left := slices.Clone(got.Items)
		for _, want := range arg.([]any) {
			i := slices.IndexFunc(left, func(item testpeer.Reply) bool { return matches(want, item) })
			if i < 0 {
				return false
			}
			left = slices.Delete(left, i, i+1)
		}
		return got.Items != nil && len(left) == 0
	case "pairs":
		pairs := map[string]any{}
		for pair := range slices.Chunk(got.Strings(), 2) {
			pairs[pair[0]] = pair[len(pair)-1]
		}
		return len(got.Items) == 2*len(pairs) && maps.Equal(pairs, arg.(map[string]any))
	}
	panic("unknown rule " + rule)
}
