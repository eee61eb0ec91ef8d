package command

import (
	"math/bits"

	"github.com/mayfly/mayfly/hashobj"
)

// fieldParts says what a reply shows of each field.
type fieldParts uint8

const (
	namePart fieldParts = 1 << iota
	valuePart
	deadlinePart
)

func (p fieldParts) count() int { return bits.OnesCount8(uint8(p)) }

func (r *request) replyField(field hashobj.Field, parts fieldParts) {
	if parts&namePart != 0 {
		r.Bulk(field.Name)
	}
	if parts&valuePart != 0 {
		r.Bulk(field.Value)
	}
	if parts&deadlinePart != 0 {
		r.replyDeadline(field.Deadline, true, unixMilliseconds)
	}
}

// fieldArray writes an array of fields whose number is known only at the end.
type fieldArray struct {
	r      *request
	parts  fieldParts
	nested bool // Each field is an array of its own.
	mark   int
	fields int
}

func (r *request) beginFieldArray(parts fieldParts, nested bool) fieldArray {
	return fieldArray{r: r, parts: parts, nested: nested && parts.count() > 1, mark: r.Mark()}
}

func (a *fieldArray) add(field hashobj.Field) {
	if a.nested {
		a.r.Array(a.parts.count())
	}
	a.r.replyField(field, a.parts)
	a.fields++
}

func (a *fieldArray) end() {
	if a.nested {
		a.r.ArrayAt(a.mark, a.fields)
	} else {
		a.r.ArrayAt(a.mark, a.fields*a.parts.count())
	}
}

// checkReplyCanFit spares the work of building a reply that checkReplySize is sure to refuse.
// A client with an output limit is left to meet that limit instead.
func (r *request) checkReplyCanFit(items int64, leastBytesEach int) error {
	if r.client.outputLimit().HardBytes == 0 && items > r.maxReplyBytes()/int64(leastBytesEach) {
		return errReplyTooLarge
	}
	return nil
}
