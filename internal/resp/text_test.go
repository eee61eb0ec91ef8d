package resp

import (
	"bytes"
	"strconv"
	"testing"
)

func FuzzParseInt(f *testing.F) {
	for _, seed := range []string{"", "0", "-0", "-", "+5", "010", " 1", "1.5", "9223372036854775807", "9223372036854775808",
		"-9223372036854775808", "-9223372036854775809", "18446744073709551617"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseInt(text, 10, 64)
		canonical := err == nil && strconv.FormatInt(want, 10) == text
		if got, ok := ParseInt([]byte(text)); ok != canonical || ok && got != want {
			t.Errorf("%q gave %d, %v", text, got, ok)
		}
	})
}

func FuzzQuotedWordsReadBack(f *testing.F) {
	f.Add([]byte("a \"b\" 'c' \\x41\x00\r\n\a\xff"))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, word []byte) {
		quoted := AppendQuoted(nil, word)
		words, err := SplitWords(quoted)
		if err != nil || len(words) != 1 || !bytes.Equal(words[0], word) || bytes.ContainsAny(quoted, "\r\n") {
			t.Errorf("%q became %s, and then %q, %v", word, quoted, words, err)
		}
	})
}

func TestWriter(t *testing.T) {
	for _, c := range []struct {
		write        func(*Writer)
		resp2, resp3 string
	}{
		{(*Writer).Null, "$-1\r\n", "_\r\n"},
		{(*Writer).NullArray, "*-1\r\n", "_\r\n"},
		{func(w *Writer) { w.Map(2) }, "*4\r\n", "%2\r\n"},
		{func(w *Writer) { w.Set(2) }, "*2\r\n", "~2\r\n"},
		{func(w *Writer) { w.Push(12) }, "*12\r\n", ">12\r\n"},
		{func(w *Writer) { w.Verbatim("hi") }, "$2\r\nhi\r\n", "=6\r\ntxt:hi\r\n"},
		{func(w *Writer) { w.Err("ERR a\r\n+OK") }, "-ERR a  +OK\r\n", "-ERR a  +OK\r\n"},
		{func(w *Writer) { w.OK(); mark := w.Mark(); w.Int(1); w.Int(-2); w.MapAt(mark, 1) },
			"+OK\r\n*2\r\n:1\r\n:-2\r\n", "+OK\r\n%1\r\n:1\r\n:-2\r\n"},
	} {
		old, current := Writer{}, Writer{RESP3: true}
		c.write(&old)
		c.write(&current)
		if string(old.Buf) != c.resp2 || string(current.Buf) != c.resp3 {
			t.Errorf("got %q and %q, want %q and %q", old.Buf, current.Buf, c.resp2, c.resp3)
		}
	}
}
