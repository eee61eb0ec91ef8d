package rdb

import "fmt"

// TypeError is the cause of an [Error] at a value whose type Mayfly lacks.
type TypeError struct {
	Key   string
	Holds string // Reads like "a list".
}

func (e *TypeError) Error() string {
	return fmt.Sprintf("key %.100q holds %s; Mayfly has only strings and hashes", e.Key, e.Holds)
}

// Foreign hears of a key whose type Mayfly lacks.
type Foreign func(db int, key []byte, holds string)

func foreignTypeName(valueType byte) string {
	switch valueType {
	case 1, 10, 14, 18:
		return "a list"
	case 2, 11, 20:
		return "a set"
	case 3, 5, 12, 17:
		return "a sorted set"
	case 6, 7:
		return "a module's value"
	case 15, 19, 21, 26, 27:
		return "a stream"
	}
	return fmt.Sprintf("a value of type %d", valueType)
}

// skipForeign passes a value of another type. It reads nothing and reports false
// for any type that it cannot pass, such as a stream, whose layout changes with most releases.
func (r *fileReader) skipForeign(valueType byte) bool {
	each := func(skip func()) {
		for n := r.length(); n > 0 && r.err == nil; n-- {
			skip()
		}
	}
	switch valueType {
	case 10, 11, 12, 17, 20: // One packed string.
		r.skipString()
	case 1, 2, 14: // Members, or packed nodes.
		each(r.skipString)
	case 18: // Nodes, each behind its form.
		each(func() { r.length(); r.skipString() })
	case 5: // Members with binary scores.
		each(func() { r.skipString(); r.take(8) })
	case 7:
		r.skipModuleData()
	default:
		return false
	}
	return true
}
