package glob_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/glob"
	"github.com/mayfly/mayfly/internal/testpeer"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"", "", true},
		{"", "a", false},
		{"*", "", true},
		{"a*", "a", true},
		{"a*c", "a/b/c", true},
		{"a*c", "abcd", false},
		{"h?llo", "h\x00llo", true},
		{"h?llo", "hllo", false},
		{"[a-c]x", "bx", true},
		{"[c-a]x", "bx", true},
		{"[^a-c]x", "bx", false},
		{`[\]]`, "]", true},
		{"[ab", "b", true},
		{"[]", "a", false},
		{`\*`, "*", true},
		{`\*`, "a", false},
		{`a\`, `a\`, true},
		{"A", "a", false},
	} {
		if got := glob.Match(c.pattern, []byte(c.name)); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.pattern, c.name, got)
		}
	}
}

// A matcher that retries every star would need about 10^58 steps here.
func TestManyStarsFinish(t *testing.T) {
	if glob.Match(strings.Repeat("a*", 100)+"b", strings.Repeat("a", 200)) {
		t.Error("matched a name without b")
	}
}

// Trying each piece at each place would take about 10^12 steps for each of these.
func TestLongPiecesFinish(t *testing.T) {
	name, piece := strings.Repeat("a", 2<<20), strings.Repeat("a", 1<<20)+"b"
	for _, pattern := range []string{"*" + piece, "*" + piece + "*", "*" + strings.ReplaceAll(piece, "a", "?")} {
		if glob.Match(pattern, name) || !glob.Match(pattern, name+"b") {
			t.Errorf("wrong answer for %.10q...", pattern)
		}
	}
}

// Reading all of the pattern for each name would take about 10^11 steps.
func TestLongPatternsCostLittleForEachName(t *testing.T) {
	const size, names = 4 << 20, 25_000
	for pattern, want := range map[string]bool{
		strings.Repeat("*", size) + "b":          true,
		"*[" + strings.Repeat("b-c", size) + "]": true,
		"*[^" + strings.Repeat("b", size):        false,
		"*" + strings.Repeat("?", size):          false,
		strings.Repeat("*?", size):               false,
	} {
		short := glob.Shorten([]byte(pattern))
		for range names {
			if glob.Match(short, "ab") != want {
				t.Fatalf("Match(%.10q..., ab) is not %v", pattern, want)
			}
		}
	}
}

func TestMatchAllocatesNothing(t *testing.T) {
	pattern, name := []byte("*:[0-9]?:"+strings.Repeat("x", 100)+"*"), []byte(strings.Repeat("x", 200))
	if n := testing.AllocsPerRun(10, func() { glob.Match(pattern, name) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzShortenKeepsTheMeaning(f *testing.F) {
	f.Add(`a***\**[*]**`, "ab*c*")
	f.Add("["+strings.Repeat(`z-x\]`, 200)+"]*", "y1")
	f.Add("[^"+strings.Repeat("\x00-a\xff", 200), "b")
	f.Add("[^"+strings.Repeat("\x00-\xff", 200)+"]", "]")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		short := glob.Shorten([]byte(pattern))
		if len(short) > len(pattern) || glob.Match(short, name) != glob.Match(pattern, name) {
			t.Errorf("%q became %q, which differs for %q", pattern, short, name)
		}
	})
}

func TestAgreesWithValkey(t *testing.T) {
	client := testpeer.Valkey.Start(t).Dial(t)
	rng := rand.New(rand.NewPCG(1, 2))
	word := func(alphabet string, longest int) string {
		b := make([]byte, 1+rng.IntN(longest))
		for i := range b {
			b[i] = alphabet[rng.IntN(len(alphabet))]
		}
		return string(b)
	}
	var names []string
	for range 200 {
		name := word(`aabbc-]^\*[`, 5)
		if client.Do("SETNX", name, "").Int == 1 {
			names = append(names, name)
		}
	}
	for range 3000 {
		pattern := word(`abc**?[[]]^-\`, 9)
		want := client.Do("KEYS", pattern).Strings()
		for _, name := range names {
			if got := glob.Match(pattern, name); got != slices.Contains(want, name) {
				t.Fatalf("Match(%q, %q) = %v, unlike Valkey", pattern, name, got)
			}
		}
	}
}
