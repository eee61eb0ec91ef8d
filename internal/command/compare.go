package command

import (
	"bytes"
	"fmt"

	"github.com/zeebo/xxh3"
)

// Conditions on a string's value. Valkey has IFEQ and DELIFEQ; the rest is Redis's.

const (
	valueConditionSyntax = "IFEQ expected|IFNE unexpected|IFDEQ digest|IFDNE digest"
	digestLength         = 16
)

func digestOf(value []byte) []byte { return fmt.Appendf(nil, "%0*x", digestLength, xxh3.Hash(value)) }

// allowString tests whichever of keyConditions was given. A missing key equals no value.
func (o *writeOptions) allowString(value []byte, found bool) (bool, error) {
	var equal bool
	switch {
	case !o.has(valueConditions):
		return o.allowKey(found), nil
	case !found:
	case o.has(optionIfEq | optionIfNe):
		equal = bytes.Equal(value, o.expected)
	case len(o.expected) != digestLength:
		return false, errorf("must be exactly %d hexadecimal characters", digestLength)
	default:
		equal = bytes.EqualFold(digestOf(value), o.expected)
	}
	return equal == o.has(optionIfEq|optionIfDigestEq), nil
}

func digest(r *request) error {
	value, found, err := r.db.Get(r.args[1])
	r.BulkOrNull(digestOf(value), found)
	return err
}

func delifeq(r *request) error {
	value, found, err := r.db.Get(r.args[1])
	if err != nil {
		return err
	}
	r.Flag(found && bytes.Equal(value, r.args[2]) && r.db.Delete(r.args[1]))
	return nil
}

func delex(r *request) error {
	if len(r.args) == 2 {
		r.Flag(r.db.Delete(r.args[1]))
		return nil
	}
	if len(r.args) != 4 {
		return errArity(r.name())
	}
	var o writeOptions
	if o.parse(r.args[2:], valueConditions) != nil {
		return errorf("Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE")
	}
	value, found, err := r.db.Get(r.args[1])
	if err != nil {
		return errorf("Key should be of string type if conditions are specified")
	}
	proceed, err := o.allowString(value, found)
	r.Flag(proceed && r.db.Delete(r.args[1]))
	return err
}
