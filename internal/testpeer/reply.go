package testpeer

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Reply is one RESP2 or RESP3 value.
type Reply struct {
	Kind  byte    // Its first byte on the wire.
	Null  bool    // Any of _, $-1 and *-1.
	Text  string  // Of a string, an error or a number.
	Int   int64   // Of an integer.
	Items []Reply // Of an aggregate; a map alternates keys and values.
}

// ReadReply parses the next value, and rejects anything that is not exactly RESP.
func ReadReply(r *bufio.Reader) (Reply, error) {
	line, err := r.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	if len(line) < 3 || line[len(line)-2] != '\r' {
		return Reply{}, fmt.Errorf("malformed line %q", line)
	}
	reply, body := Reply{Kind: line[0]}, line[1:len(line)-2]
	switch reply.Kind {
	case '+', '-', ',', '#', '(':
		reply.Text = body
		return reply, nil
	case ':':
		reply.Text = body
		reply.Int, err = strconv.ParseInt(body, 10, 64)
		return reply, err
	case '_':
		reply.Null = true
		return reply, nil
	}

	n, err := strconv.Atoi(body)
	switch {
	case n == -1 && (reply.Kind == '$' || reply.Kind == '*'):
		reply.Null = true
	case err != nil || n < 0 || !strings.ContainsRune("$=*~>%", rune(reply.Kind)):
		return reply, fmt.Errorf("malformed line %q", line)
	case reply.Kind == '$' || reply.Kind == '=':
		data := make([]byte, n+2)
		if _, err := io.ReadFull(r, data); err != nil {
			return reply, err
		}
		if string(data[n:]) != "\r\n" {
			return reply, fmt.Errorf("a string of %d bytes ends in %q", n, data[n:])
		}
		reply.Text = string(data[:n])
	default:
		if reply.Kind == '%' {
			n *= 2
		}
		reply.Items = make([]Reply, n)
		for i := range reply.Items {
			if reply.Items[i], err = ReadReply(r); err != nil {
				return reply, err
			}
		}
	}
	return reply, nil
}

// IsError reports whether r is an error reply.
func (r Reply) IsError() bool { return r.Kind == '-' }

// Strings returns the text of each item.
func (r Reply) Strings() []string {
	texts := make([]string, len(r.Items))
	for i, item := range r.Items {
		texts[i] = item.Text
	}
	return texts
}

// String shows r on one line: OK, -ERR text, 5, "bulk", nil, [1 "a"].
// The types of RESP3 keep their first byte: %["k" "v"], >["message"], ,1.5.
func (r Reply) String() string {
	prefix := strings.Trim(string(r.Kind), "+:$*")
	switch {
	case r.Null:
		return "nil"
	case r.Kind == '$' || r.Kind == '=':
		return prefix + strconv.Quote(r.Text)
	case r.Items != nil:
		return prefix + fmt.Sprint(r.Items)
	}
	return prefix + r.Text
}
