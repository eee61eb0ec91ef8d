package resp

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var roomy = Limits{BulkBytes: 512 << 20}

// parseAll feeds in to a parser so many bytes at a time, and describes what comes out.
func parseAll(in []byte, piece int, limits Limits) string {
	var p Parser
	var seen []string
	for start, end := 0, 0; end < len(in); {
		end = min(end+piece, len(in))
		for {
			args, size, err := p.Next(in[start:end], limits)
			if err != nil {
				return strings.Join(append(seen, strings.TrimPrefix(err.Error(), "Protocol error: ")), " ")
			}
			if size == 0 {
				break
			}
			seen, start = append(seen, fmt.Sprintf("%q", args)), start+size
		}
	}
	return strings.Join(seen, " ")
}

var parserCases = []struct{ in, want string }{
	{"*2\r\n$3\r\nGET\r\n$0\r\n\r\n", `["GET" ""]`},
	{"*1\r\n$12\r\n\r\n\x00$3\r\n*1\r\n\xff\r\n", `["\r\n\x00$3\r\n*1\r\n\xff"]`},
	{"*0\r\n*-5\r\n\r\nPING\n", `[] [] [] ["PING"]`},
	{"SET  \"a\\x41\\n\" 'it\\'s'\r\n", `["SET" "aA\n" "it's"]`},
	{"*2147483647\r\n$536870912\r\n", ""},
	{"*1\r\n$1\r\na\r\n*1\r\n+x\r\n", `["a"] expected '$', got '+'`},
	{"*2147483648\r\n", "invalid multibulk length"},
	{"*9223372036854775807\r\n", "invalid multibulk length"},
	{"*x\r\n", "invalid multibulk length"},
	{"*1\r\n$-5\r\n", "invalid bulk length"},
	{"*1\r\n$+4\r\n", "invalid bulk length"},
	{"*1\r\n$04\r\n", "invalid bulk length"},
	{"*1\r\n$536870913\r\n", "invalid bulk length"},
	{"*1\r\n$9223372036854775807\r\n", "invalid bulk length"},
	{"*1\r\n$1\r\nabc", "invalid CRLF in request"},
	{"*1\rx", "invalid CRLF in request"},
	{"GET \"k\r\n", "unbalanced quotes in request"},
	{"GET \"k\"x\r\n", "unbalanced quotes in request"},
}

func TestParser(t *testing.T) {
	for _, c := range parserCases {
		for piece := 1; piece <= len(c.in); piece++ {
			if got := parseAll([]byte(c.in), piece, roomy); got != c.want {
				t.Errorf("%q in pieces of %d: got %s, want %s", c.in, piece, got, c.want)
			}
		}
	}
}

func TestEndlessLines(t *testing.T) {
	digits := strings.Repeat("1", 70<<10)
	for start, want := range map[string]string{"": "too big inline request", "*": "too big mbulk count string", "*1\r\n$": "too big bulk count string"} {
		if got := parseAll([]byte(start+digits), 4096, roomy); got != want {
			t.Errorf("%q: got %.50s, want %s", start, got, want)
		}
	}
}

func FuzzParser(f *testing.F) {
	for _, c := range parserCases {
		f.Add([]byte(c.in), uint8(3), false)
	}
	f.Fuzz(func(t *testing.T, in []byte, piece uint8, beforeAuth bool) {
		limits := Limits{BulkBytes: 1 << 20, BeforeAuth: beforeAuth}
		if whole, cut := parseAll(in, len(in), limits), parseAll(in, int(piece)+1, limits); whole != cut {
			t.Errorf("whole: %s\nin pieces: %s", whole, cut)
		}
		var p Parser
		want, wantSize, _ := p.Next(in, roomy)
		got, size := AppendRequest(nil, in)
		if (size > 0 || len(want) > 0 && in[0] == '*') && (size != wantSize || !slices.EqualFunc(got, want, slices.Equal)) {
			t.Errorf("reading ahead gave %q in %d bytes, want %q in %d", got, size, want, wantSize)
		}
	})
}
