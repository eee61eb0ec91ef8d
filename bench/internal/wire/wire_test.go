package wire

import (
	"bufio"
	"errors"
	"strings"
	"testing"
)

func replying(replies string) *Conn {
	return &Conn{in: bufio.NewReader(strings.NewReader(replies))}
}

func TestExpectConsumesExactlyItsReplies(t *testing.T) {
	c := replying("+OK\r\n:1\r\n$4\r\n-x\r\n\r\n*2\r\n:5\r\n$0\r\n\r\n" + "-ERR next\r\n")
	if err := c.Expect(4, 1); err != nil {
		t.Fatal(err)
	}
	if err := c.Expect(1, 1); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), "ERR next") {
		t.Errorf("the fifth reply gave %v", err)
	}
}

func TestExpectRejectsWhatWasNotServed(t *testing.T) {
	for reply, cause := range map[string]string{
		"-OOM no room\r\n":   "OOM no room",
		"*1\r\n-ERR bad\r\n": "ERR bad",
		"$-1\r\n":            "nil",
		"*1\r\n$-1\r\n":      "nil",
		":0\r\n":             "answered 0",
		"*1\r\n:-2\r\n":      "answered -2",
		"$9\r\nshort":        "EOF",
		"HTTP/1.1 400\r\n":   "malformed",
		":x\r\n":             "malformed",
	} {
		if err := replying(reply).Expect(1, 1); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v, want an error about %q", reply, err, cause)
		}
	}
}

func TestRequestsAreEncodedWithoutAllocating(t *testing.T) {
	c := new(Conn)
	allocations := testing.AllocsPerRun(10, func() {
		c.out = c.out[:0]
		c.Command("SETEX", 3)
		c.Bytes([]byte("k"))
		c.Int(-12)
		c.Word("")
	})
	if want := "*4\r\n$5\r\nSETEX\r\n$1\r\nk\r\n$3\r\n-12\r\n$0\r\n\r\n"; string(c.out) != want || allocations != 0 {
		t.Errorf("got %q in %v allocations, want %q in none", c.out, allocations, want)
	}
}
