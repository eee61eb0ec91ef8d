// Package trace reads a recorded workload: the output of MONITOR, or a CSV. Either may be gzipped.
package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mayfly/mayfly/bench/internal/sim"
)

const (
	batchSize = 512
	// preambleLines is how far into a file its first command or its header may be.
	preambleLines = 20
	// jitterMs is how far a time may step back and be taken for the time before it.
	jitterMs  = 1000
	maxSpanMs = 100 * 365 * 24 * 3600 * 1000
	// maxMs bounds times and TTLs, so that their sums cannot overflow.
	maxMs = 1 << 46
)

// File is a recording. It is read afresh for each design, and never held in memory.
type File struct {
	Path string
	// SkipMalformed counts malformed lines as skipped. Otherwise the first is an error.
	SkipMalformed bool
}

// MalformedError is a line that cannot be read.
type MalformedError struct {
	Line  int
	Cause error
}

func (e *MalformedError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

// Read passes the operations to run, in batches that are valid only during the call.
func (f File) Read(ctx context.Context, run func([]sim.Op) error) (*Summary, error) {
	if info, err := os.Stat(f.Path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file, and a recording must be one to be read once for each design", f.Path)
	}
	file, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := reader{ctx: ctx, run: run, skipMalformed: f.SkipMalformed}
	if err := r.read(file); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return &r.summary, nil
}

type reader struct {
	ctx           context.Context
	run           func([]sim.Op) error
	skipMalformed bool
	summary       Summary
	batch         []sim.Op
}

func (r *reader) read(file io.Reader) error {
	text, err := openText(file)
	if err != nil {
		return err
	}
	if err := r.readEitherFormat(text); err != nil {
		return err
	}
	return r.flush()
}

// openText undoes gzip, byte order marks, UTF-16 and old Macintosh line ends.
func openText(file io.Reader) (*bufio.Reader, error) {
	raw := bufio.NewReader(file)
	file = raw
	if magic, _ := raw.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(raw)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip: %w", err)
		}
		file = gzipErrors{unzipped}
	}
	return bufio.NewReaderSize(transform.NewReader(file, transform.Chain(unicode.BOMOverride(transform.Nop), &lineEnds{})), 64<<10), nil
}

type gzipErrors struct{ *gzip.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("damaged gzip: %w", err)
	}
	return n, err
}

// lineEnds turns CRLF and CR into LF.
type lineEnds struct{ afterCR bool }

func (l *lineEnds) Reset() { l.afterCR = false }

func (l *lineEnds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for i, c := range src {
		if written == len(dst) {
			return written, i, transform.ErrShortDst
		}
		secondHalf := c == '\n' && l.afterCR
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !secondHalf {
			dst[written] = c
			written++
		}
	}
	return written, len(src), nil
}

var errFormat = errors.New(`it is neither the output of MONITOR, with lines like 1700000000.123456 [0 127.0.0.1:50000] "get" "a", ` +
	"nor a CSV whose header names the columns time, command, key, field, value_size and ttl")

// readEitherFormat looks for a line of MONITOR or a header, under any titles.
func (r *reader) readEitherFormat(text *bufio.Reader) error {
	var above []int // The lines that are not blank.
	for number := 1; number <= preambleLines; number++ {
		line, err := text.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if monitorLine.Match(line) {
			r.summary.skipAll(above, "above the first command")
			return r.readMonitor(bufio.NewReader(io.MultiReader(bytes.NewReader(line), text)), number)
		}
		if h, found, err := findHeader(line); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		} else if found {
			r.summary.skipAll(above, "above the header")
			return r.readCSV(text, h, number)
		}
		if len(bytes.TrimSpace(line)) > 0 {
			above = append(above, number)
		}
	}
	if len(above) == 0 {
		return errors.New("it is empty")
	}
	return errFormat
}

// skipped is why a well-formed line is not replayed.
type skipped string

func (s skipped) Error() string { return string(s) }

// take accounts for one line, given what came of parsing it.
func (r *reader) take(line int, at int64, ops []sim.Op, err error) error {
	s := &r.summary
	if err == nil && s.Used > 0 && at < s.Last-jitterMs {
		err = fmt.Errorf("its time is %v before that of an earlier line; sort the file by time", time.Duration(min(s.Last-at, maxSpanMs))*time.Millisecond)
	} else if err == nil && s.Used > 0 && at-s.First > maxSpanMs {
		err = errors.New("its time is over 100 years after the first")
	}
	var reason skipped
	switch {
	case err == nil:
		s.use(at, ops)
		if r.batch = append(r.batch, ops...); len(r.batch) >= batchSize {
			return r.flush()
		}
	case errors.As(err, &reason):
		s.skip(line, string(reason))
	case r.skipMalformed:
		s.skip(line, "malformed: "+err.Error())
	default:
		return &MalformedError{line, err}
	}
	return nil
}

func (r *reader) flush() error {
	err := errors.Join(r.ctx.Err(), r.run(r.batch))
	r.batch = r.batch[:0]
	return err
}

// quote shortens the user's text for a message.
func quote(text string) string { return fmt.Sprintf("%.40q", text) }
