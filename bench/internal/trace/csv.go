package trace

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/mayfly/mayfly/bench/internal/sim"
	"github.com/mayfly/mayfly/keyspace"
)

type column int

const (
	timeColumn column = iota
	commandColumn
	keyColumn
	fieldColumn
	sizeColumn
	ttlColumn
	columns
)

const maxValueSize = 512 << 20

// columnNames gives the spellings of each column, without case, spaces or punctuation.
var columnNames = [columns]*regexp.Regexp{
	regexp.MustCompile(`^(?:time|timestamp|ts)(s|sec|secs|seconds|ms|millis|milliseconds)?$`),
	regexp.MustCompile(`^(?:command|cmd|op|operation)()$`),
	regexp.MustCompile(`^key()$`),
	regexp.MustCompile(`^field()$`),
	regexp.MustCompile(`^(?:valuesize|size)(?:bytes)?()$`),
	regexp.MustCompile(`^ttl(s|sec|secs|seconds|ms|millis|milliseconds)?$`),
}

var (
	punctuation = regexp.MustCompile(`[^a-z0-9]`)
	commandName = regexp.MustCompile(`^\w+(?:[-.| ]\w+)*$`)
)

type header struct {
	separator rune
	cells     []string
	position  [columns]int   // Counted from 1; 0 if the column is absent.
	unitMs    [columns]int64 // Of the time and the TTL.
}

// findHeader takes a line for the header if it names three of the columns.
func findHeader(line []byte) (h header, found bool, err error) {
	for _, separator := range ",;\t|" {
		h = header{separator: separator}
		h.cells, _ = h.newReader(bytes.NewReader(line)).Read()
		named := 0
		for i, cell := range h.cells {
			for c, name := range columnNames {
				if match := name.FindStringSubmatch(punctuation.ReplaceAllString(strings.ToLower(cell), "")); match != nil {
					if h.position[c] != 0 {
						return h, false, fmt.Errorf("the columns %s and %s mean the same", quote(h.cells[h.position[c]-1]), quote(cell))
					}
					h.position[c], h.unitMs[c], named = i+1, 1000, named+1
					if strings.HasPrefix(match[1], "m") {
						h.unitMs[c] = 1
					}
				}
			}
		}
		if named >= 3 {
			return h, true, h.missing()
		}
	}
	return h, false, nil
}

func (h *header) missing() error {
	for c, name := range [columns]string{"time", "command", "key", "", "value_size", "ttl"} {
		if name != "" && h.position[c] == 0 {
			return fmt.Errorf("the header has no column %q", name)
		}
	}
	return nil
}

func (h *header) newReader(text io.Reader) *csv.Reader {
	rows := csv.NewReader(text)
	rows.Comma, rows.FieldsPerRecord, rows.TrimLeadingSpace = h.separator, -1, h.separator != '\t'
	return rows
}

func (r *reader) readCSV(text io.Reader, h header, headerLine int) error {
	rows := h.newReader(text)
	for {
		cells, err := rows.Read()
		var syntax *csv.ParseError
		switch {
		case errors.As(err, &syntax):
			err = r.take(headerLine+syntax.StartLine, 0, nil, syntax.Err)
		case errors.Is(err, io.EOF):
			return nil
		case err == nil && strings.TrimSpace(strings.Join(cells, "")) != "":
			line, _ := rows.FieldPos(0)
			op, cause := h.parse(cells)
			err = r.take(headerLine+line, op.At, []sim.Op{op}, cause)
		}
		if err != nil {
			return err
		}
	}
}

// row is the cells of a line, by column.
type row [columns]string

func (h *header) parse(cells []string) (op sim.Op, err error) {
	switch cells[0] = strings.TrimPrefix(cells[0], "\ufeff"); {
	case slices.Equal(cells, h.cells):
		return op, skipped("the header again")
	case strings.HasPrefix(cells[0], "#") && (h.position[timeColumn] == 1 || len(cells) == 1):
		return op, skipped("a comment")
	case len(cells) < slices.Max(h.position[:]), len(cells) > len(h.cells) && strings.TrimSpace(strings.Join(cells[len(h.cells):], "")) != "":
		return op, fmt.Errorf("it has %d cells, and the header %d", len(cells), len(h.cells))
	}
	var r row
	for c, position := range h.position {
		if position > 0 {
			r[c] = strings.TrimSpace(cells[position-1])
		}
	}
	for _, c := range []column{timeColumn, sizeColumn, ttlColumn} {
		if r[c] = plainNumber(r[c], h.separator == ';'); c != timeColumn && isBlank(r[c]) {
			r[c] = ""
		}
	}
	if op.At, err = parseTime(r[timeColumn], h.unitMs[timeColumn]); err != nil {
		return op, fmt.Errorf("time: %w", err)
	}
	err = h.parseCommand(&r, &op)
	return op, err
}

func isBlank(cell string) bool {
	return slices.Contains([]string{"-", "na", "n/a", "#n/a", "nan", "null", "none", "nil", `\n`}, strings.ToLower(cell))
}

// parseCommand takes only the kind of a command from its name. The cells give the rest.
func (h *header) parseCommand(r *row, op *sim.Op) error {
	name := strings.ToLower(r[commandColumn])
	f, known := forms[cmp.Or(map[string]string{"delete": "del"}[name], name)]
	if onField, isCounter := counters[name]; isCounter {
		f, known = form{kind: sim.Set, onFields: onField, expiry: keyspace.Keep}, true
	}
	switch {
	case !commandName.MatchString(name):
		return fmt.Errorf("%s is not the name of a command", quote(r[commandColumn]))
	case !known:
		return notReplayed(name)
	case r[keyColumn] == "":
		return errors.New("the key is empty")
	case f.onFields && r[fieldColumn] == "":
		return fmt.Errorf("%s needs a field", strings.ToUpper(name))
	case f.unit != "" && r[ttlColumn] == "":
		return fmt.Errorf("%s needs a TTL", strings.ToUpper(name))
	}
	op.Kind, op.When, op.Expiry, op.Key = f.kind, f.when, f.expiry, []byte(r[keyColumn])
	if f.onFields {
		op.Field = []byte(r[fieldColumn])
	} else if r[fieldColumn] != "" && !isBlank(r[fieldColumn]) {
		return fmt.Errorf("%s takes no field, and has %s", strings.ToUpper(name), quote(r[fieldColumn]))
	}
	size, err := parseMs(cmp.Or(r[sizeColumn], "0"), 1000)
	if op.Size = int(min(size/1000, maxValueSize)); err != nil || size < 0 || size != 1000*int64(op.Size) || groupedByDots.MatchString(r[sizeColumn]) {
		return fmt.Errorf("value size: %s is not a whole number of bytes from 0 to %d", quote(r[sizeColumn]), maxValueSize)
	}
	ttl, err := parseMs(cmp.Or(r[ttlColumn], "0"), h.unitMs[ttlColumn])
	if err != nil {
		return fmt.Errorf("TTL: %w", err)
	}
	if takesTTL := f.kind == sim.Set || f.expiry == keyspace.Keep; f.unit != "" || takesTTL && ttl > 0 {
		op.Expiry = keyspace.At(op.At + ttl)
	}
	return nil
}
