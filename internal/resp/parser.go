package resp

import (
	"bytes"
	"math"
)

const (
	// MaxInlineBytes bounds an inline request, and a line that announces a length.
	MaxInlineBytes = 64 << 10
	// MaxArgs bounds the arguments of one request.
	MaxArgs = math.MaxInt32
	// maxArgsBeforeAuth and maxBulkBytesBeforeAuth leave room for HELLO and AUTH, and little more.
	maxArgsBeforeAuth      = 10
	maxBulkBytesBeforeAuth = 16 << 10

	// keptArgs is how many argument slots stay allocated after a request that needed more.
	keptArgs = 1024
)

// Limits bounds the requests of one client.
type Limits struct {
	BulkBytes  int64 // The longest argument.
	BeforeAuth bool  // The client has yet to give a password.
}

// ProtocolError says why input is not RESP. Nothing after it can be trusted.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

const (
	errArgCount        ProtocolError = "invalid multibulk length"
	errArgCountLine    ProtocolError = "too big mbulk count string"
	errArgCountAuth    ProtocolError = "unauthenticated multibulk length"
	errBulkLength      ProtocolError = "invalid bulk length"
	errBulkLengthLine  ProtocolError = "too big bulk count string"
	errBulkLengthAuth  ProtocolError = "unauthenticated bulk length"
	errLineEnd         ProtocolError = "invalid CRLF in request"
	errInlineLength    ProtocolError = "too big inline request"
	errUnbalancedQuote ProtocolError = "unbalanced quotes in request"
)

// Parser splits one client's input into requests. The zero value is ready.
//
// A request that arrives whole is read in one pass. One that arrives in pieces is only checked as
// it grows, from where the last check stopped, and read once more when it is complete. So the cost
// is linear, and between reads the parser holds two numbers and no reference to the input.
type Parser struct {
	checked  int // Bytes of the unfinished request known to be good.
	argsLeft int // Arguments that must follow them.

	args    [][]byte
	scratch []byte // The unquoted words of an inline request.
}

// Next reads the request at the start of in and returns its size in bytes. Size 0 means that it is
// unfinished: call again with the same bytes and more. An empty request has a size but no arguments.
// The arguments point into in or into the parser, and are valid until the next call.
func (p *Parser) Next(in []byte, limits Limits) (args [][]byte, size int, err error) {
	if len(in) == 0 {
		return nil, 0, nil
	}
	if in[0] != '*' {
		return p.inline(in)
	}
	if p.checked > 0 {
		if p.checked, p.argsLeft, err = p.bulks(in, p.checked, p.argsLeft, limits, false); err != nil || p.argsLeft > 0 {
			return nil, 0, err
		}
		p.checked = 0
	}

	count, at, err := length(in, 1, errArgCount, errArgCountLine)
	switch {
	case at == 0:
		return nil, 0, err
	case count <= 0:
		return nil, at, nil
	case count > MaxArgs:
		return nil, 0, errArgCount
	case count > maxArgsBeforeAuth && limits.BeforeAuth:
		return nil, 0, errArgCountAuth
	}
	p.args = p.args[:0]
	at, left, err := p.bulks(in, at, int(count), limits, true)
	if err != nil || left > 0 {
		p.checked, p.argsLeft = at, left
		return nil, 0, err
	}
	return p.args, at, nil
}

// Idle reports whether no request is partly read.
func (p *Parser) Idle() bool { return p.checked == 0 }

// Release forgets the last request's arguments, so that an idle client pins no large buffer.
func (p *Parser) Release() {
	if cap(p.args) > keptArgs {
		p.args = nil
	}
	clear(p.args[:cap(p.args)])
}

// bulks walks over up to count whole arguments from in[at], and says where it stopped.
func (p *Parser) bulks(in []byte, at, count int, limits Limits, collect bool) (stop, left int, err error) {
	for ; count > 0 && at < len(in); count-- {
		if in[at] != '$' {
			return 0, 0, ProtocolError("expected '$', got '" + string(in[at:at+1]) + "'")
		}
		n, start, err := length(in, at+1, errBulkLength, errBulkLengthLine)
		switch {
		case start == 0:
			return at, count, err
		case n < 0 || n > limits.BulkBytes:
			return 0, 0, errBulkLength
		case n > maxBulkBytesBeforeAuth && limits.BeforeAuth:
			return 0, 0, errBulkLengthAuth
		case n > int64(len(in)-start-len("\r\n")):
			return at, count, nil
		}
		end := start + int(n)
		if in[end] != '\r' || in[end+1] != '\n' {
			return 0, 0, errLineEnd
		}
		if collect {
			p.args = append(p.args, in[start:end:end])
		}
		at = end + len("\r\n")
	}
	return at, count, nil
}

// length reads the number that starts at in[at] and ends its line. Next is where the following
// line starts, or 0 if this one is unfinished or bad.
func length(in []byte, at int, invalid, tooLong ProtocolError) (n int64, next int, err error) {
	line := in[at:]
	if n, size := shortLength(line); size > 0 {
		return int64(n), at + size, nil
	}
	end := bytes.IndexByte(line[:min(len(line), MaxInlineBytes)], '\r')
	switch {
	case end < 0 && len(line) >= MaxInlineBytes:
		return 0, 0, tooLong
	case end < 0 || end+1 == len(line):
		return 0, 0, nil
	case line[end+1] != '\n':
		return 0, 0, errLineEnd
	}
	n, ok := ParseInt(line[:end])
	if !ok {
		return 0, 0, invalid
	}
	return n, at + end + len("\r\n"), nil
}

// inline reads a request as a person would type it.
func (p *Parser) inline(in []byte) (args [][]byte, size int, err error) {
	window := in[:min(len(in), MaxInlineBytes+1)]
	end := bytes.IndexByte(window[p.checked:], '\n')
	if end < 0 {
		if len(in) > MaxInlineBytes {
			return nil, 0, errInlineLength
		}
		p.checked = len(in)
		return nil, 0, nil
	}
	end += p.checked
	p.checked = 0
	if p.args, p.scratch, err = appendWords(p.args[:0], p.scratch[:0], in[:end]); err != nil {
		return nil, 0, errUnbalancedQuote
	}
	return p.args, end + 1, nil
}
