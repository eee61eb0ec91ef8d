package longdouble

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/mayfly/mayfly/internal/testpeer"
)

const (
	invalid  = "ERR value is not a valid float"
	infinite = "ERR increment would produce NaN or Infinity"
)

func add(a, b string) string {
	x, okX := Parse([]byte(a))
	y, okY := Parse([]byte(b))
	if !okX || !okY {
		return invalid
	}
	if sum, ok := Sum(x, y); ok {
		return string(sum)
	}
	return infinite
}

var sums = []struct{ a, b, want string }{
	{"0.1", "0.2", "0.3"},
	{"0", "5.0e3", "5000"},
	{"0", "1e30", "1000000000000000000024696061952"},
	{"1000.1", "0.1", "1000.19999999999999996"},
	{"0x1.8p1", "+.5", "3.5"},
	{"010", "5.", "15"},
	{"0", "-1e-18", "0"},
	{"-0", "-0", "0"},
	{"1", "1e-4940", "1"},
	{"0", "1e-4940", "0"},
	{"1", "0e99999999999999999999", "1"},
	{"0", "18446744073709551617", "18446744073709551616"}, // A tie goes to the even neighbour.
	{"0", "18446744073709551617.000000000000000000000000000000000000000001", "18446744073709551618"},
	{"0", "0." + strings.Repeat("0", maxTextBytes-2), "0"},
	{"0", "0." + strings.Repeat("0", maxTextBytes-1), invalid},
	{"1e4932", "1e4932", infinite},
	{"inf", "-Infinity", infinite},
	{"0", "1e4933", invalid},
	{"0", "1e-4952", invalid},
	{"0", "1e999999999", invalid},
	{"0", "1e-999999999", invalid},
	{"0", "nan", invalid},
	{"0", "", invalid},
	{"0", " 1", invalid},
	{"0", "1\n", invalid},
	{"0", "1_0", invalid},
	{"0", "0b1", invalid},
	{"0", "1p3", invalid},
}

func TestSums(t *testing.T) {
	for _, c := range sums {
		if got := add(c.a, c.b); got != c.want {
			t.Errorf("%.40q + %.40q = %.60s, want %s", c.a, c.b, got, c.want)
		}
	}
}

func TestAgreesWithValkey(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("long double has 80 bits only on x86")
	}
	client := testpeer.Valkey.Start(t).Dial(t)
	check := func(a, b string) {
		client.Do("SET", "n", a)
		if got, want := add(a, b), client.Do("INCRBYFLOAT", "n", b).Text; got != want {
			t.Errorf("%.60q + %.60q = %.60s, but Valkey says %.60s", a, b, got, want)
		}
	}
	for _, c := range sums {
		check(c.a, c.b)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	number := func() string {
		return fmt.Sprintf("%d.%de%d", rng.Int64N(2e6)-1e6, rng.Uint64()>>rng.IntN(64), rng.IntN(60)-35)
	}
	for range 2000 {
		check(number(), number())
	}
}
