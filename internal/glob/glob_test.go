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
	if !glob.MatchFold("MAX[L-N]*", "maxmemory") {
		t.Error("MatchFold minds case")
	}
}

// A matcher that retries every star would need about 10^58 steps here.
func TestManyStarsFinish(t *testing.T) {
	if glob.Match(strings.Repeat("a*", 100)+"b", strings.Repeat("a", 200)) {
		t.Error("matched a name without b")
	}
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
		name := word(`aabbc-]^\*[`, 3)
		if client.Do("SETNX", name, "").Int == 1 {
			names = append(names, name)
		}
	}
	for range 3000 {
		pattern := word(`abc**?[[]]^-\`, 7)
		want := client.Do("KEYS", pattern).Strings()
		for _, name := range names {
			if got := glob.Match(pattern, name); got != slices.Contains(want, name) {
				t.Fatalf("Match(%q, %q) = %v, unlike Valkey", pattern, name, got)
			}
		}
	}
}
