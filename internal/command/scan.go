package command

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mayfly/mayfly/hashobj"
	"github.com/mayfly/mayfly/internal/glob"
	"github.com/mayfly/mayfly/internal/resp"
	"github.com/mayfly/mayfly/keyspace"
)

const hscanSyntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]"

// typeNames are those that SCAN's TYPE takes. The types that Mayfly lacks match no key.
var typeNames = []string{"string", "hash", "list", "set", "zset", "stream"}

type scanOptions struct {
	pattern  []byte
	count    int
	typeName string // SCAN only.
	noValues bool   // HSCAN only.
}

var defaultScanOptions = scanOptions{pattern: []byte("*"), count: 10}

func parseScanOptions(args [][]byte, ofHash bool) (scanOptions, error) {
	o := defaultScanOptions
	for ; len(args) > 0; args = args[1:] {
		word := args[0]
		switch {
		case isWord(word, "novalues") && ofHash:
			o.noValues = true
			continue
		case isWord(word, "novalues"):
			return o, errorf("NOVALUES option can only be used in HSCAN")
		case isWord(word, "noscores"):
			return o, errorf("NOSCORES option can only be used in ZSCAN")
		case len(args) == 1:
			return o, errSyntax
		}

		args = args[1:]
		switch value := args[0]; {
		case isWord(word, "match"):
			o.pattern = glob.Shorten(value)
		case isWord(word, "count"):
			n, ok := resp.ParseInt(value)
			if !ok {
				return o, errNotInteger
			}
			if n < 1 {
				return o, errSyntax
			}
			o.count = int(min(n, math.MaxInt32))
		case isWord(word, "type") && !ofHash:
			if o.typeName = strings.ToLower(string(value)); !slices.Contains(typeNames, o.typeName) {
				return o, errorf("unknown type name '%s'", value)
			}
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

// parseCursor is as lenient as C's strtoull, which Valkey uses here.
func parseCursor(arg []byte) (uint64, error) {
	cursor, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimLeft(string(arg), " "), "+"), 10, 64)
	if err != nil {
		return 0, errorf("invalid cursor")
	}
	return cursor, nil
}

// replyCursorAt pairs the next cursor with the array written since mark.
func (r *request) replyCursorAt(mark int, next uint64) {
	var head resp.Writer
	head.Array(2)
	head.BulkUint(next)
	r.Buf = slices.Insert(r.Buf, mark, head.Buf...)
}

// replyKeys takes one step through the keys, writes those that match, and counts them.
func (r *request) replyKeys(cursor uint64, o scanOptions) (next uint64, matched int) {
	next = r.db.Scan(cursor, o.count, func(key []byte, t keyspace.Type) {
		if (o.typeName == "" || o.typeName == t.String()) && glob.Match(o.pattern, key) {
			r.Bulk(key)
			matched++
		}
	})
	return next, matched
}

func scan(r *request) error {
	cursor, err := parseCursor(r.args[1])
	if err != nil {
		return err
	}
	o, err := parseScanOptions(r.args[2:], false)
	if err != nil {
		return err
	}
	mark := r.Mark()
	next, matched := r.replyKeys(cursor, o)
	r.ArrayAt(mark, matched)
	r.replyCursorAt(mark, next)
	return nil
}

func matchingKeys(r *request) error {
	o := scanOptions{pattern: glob.Shorten(r.args[1]), count: math.MaxInt32}
	mark, total := r.Mark(), 0
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		var matched int
		cursor, matched = r.replyKeys(cursor, o)
		total += matched
	}
	r.ArrayAt(mark, total)
	return nil
}

func hscan(r *request) error   { return r.scanFields(namePart | valuePart) }
func hscanex(r *request) error { return r.scanFields(namePart | valuePart | deadlinePart) }

func (r *request) scanFields(parts fieldParts) error {
	cursor, err := parseCursor(r.args[2])
	if err != nil {
		return err
	}
	hash, err := r.db.Hash(r.args[1])
	if err != nil {
		return err
	}
	o, err := parseScanOptions(r.args[3:], true)
	if err != nil && !hash.Empty() { // Valkey does not read the options for a missing key.
		return err
	}
	if o.noValues {
		parts &^= valuePart
	}
	list := r.beginFieldArray(parts, false)
	next := hash.Scan(cursor, o.count, func(field hashobj.Field) {
		if glob.Match(o.pattern, field.Name) {
			list.add(field)
		}
	})
	list.end()
	r.replyCursorAt(list.mark, next)
	return nil
}
