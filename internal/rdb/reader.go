package rdb

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

const headerBytes = 9

// Summary describes a file.
type Summary struct {
	Dialect Dialect
	Version int
	// What was passed over, since it is not keys and Mayfly has no use for it.
	FunctionLibraries, ModuleSections int
}

// HasHeader reports whether a file that starts with these bytes claims to be an RDB.
func HasHeader(start []byte) bool {
	return strings.HasPrefix(string(start), "REDIS") || strings.HasPrefix(string(start), "VALKEY")
}

// Read calls visit for each string and each batch of fields in a file of the
// given size. The checksum comes last, so nothing that visit saw can be trusted
// until Read has returned nil. Every error is an [*Error].
//
// It passes over lists, sets, sorted sets, streams and modules' values, and
// tells foreign of each. With a nil foreign they are errors.
func Read(file io.Reader, size int64, visit func(*Entry) error, foreign Foreign) (Summary, error) {
	r := fileReader{valueReader: valueReader{source: source{reader: file, size: size, maxString: math.MaxInt64}, visit: visit}}
	r.foreign = foreign
	r.readHeader()
	for more := true; more && r.err == nil; {
		more = r.readItem()
	}
	r.readTrailer()
	return r.summary, r.err
}

type fileReader struct {
	valueReader
	summary Summary
	foreign Foreign
}

func (r *fileReader) readHeader() {
	header := string(r.take(headerBytes))
	digits, isRedis := strings.CutPrefix(header, "REDIS")
	latest := uint64(redisLatestVersion)
	r.dialect = Redis
	if !isRedis {
		digits, latest, r.dialect = strings.TrimPrefix(header, "VALKEY"), valkeyVersion, Valkey
	}
	version, err := strconv.ParseUint(digits, 10, 16)
	switch {
	case err != nil || digits == header || version == 0:
		r.failAt(0, errors.New("this is not an RDB file"))
	case version > latest:
		r.failAt(0, fmt.Errorf("%v's format %d is newer than %d, the latest that this Mayfly reads", r.dialect, version, latest))
	}
	r.summary = Summary{Dialect: r.dialect, Version: int(version)}
}

// readItem reads an opcode or a key, and reports whether more follow.
func (r *fileReader) readItem() bool {
	r.start = r.offset()
	switch kind := r.byte(); kind {
	case opEnd:
		return false
	case opSelectDB:
		r.entry.DB = int(min(r.length(), math.MaxInt32))
	case opDeadlineMs:
		r.entry.Deadline = presentDeadline(signed(r.take(8)))
	case opDeadlineSeconds:
		r.entry.Deadline = presentDeadline(signed(r.take(4)) * 1000)
	case opProperty:
		r.skipString()
		r.skipString()
	case opIdleTime:
		r.skipLengths(1)
	case opTableSizes:
		r.skipLengths(2)
	case opSlotInfo:
		r.skipLengths(3)
	case opFrequency:
		r.take(1)
	case opFunction:
		r.summary.FunctionLibraries++
		r.skipString()
	case opModuleData:
		r.summary.ModuleSections++
		r.skipModuleData()
	default:
		const firstOpcode = 240
		if kind >= firstOpcode {
			r.failAt(r.start, fmt.Errorf("opcode %d is not one that Mayfly reads", kind))
		}
		r.entry.Key = r.appendString(r.entry.Key[:0])
		if r.foreign != nil && r.skipForeign(kind) {
			r.foreign(r.entry.DB, r.entry.Key, foreignTypeName(kind))
		} else {
			r.readValue(kind)
		}
		r.entry.Deadline = 0
	}
	return true
}

func (r *fileReader) skipString() { r.blob = r.appendString(r.blob[:0]) }

func (r *fileReader) skipLengths(n int) {
	for range n {
		r.length()
	}
}

// skipModuleData passes a module's own state: its id, then tagged values.
// The usual builds of Redis 8 bundle modules, which write some even when unused.
func (r *fileReader) skipModuleData() {
	const end, signedInt, unsignedInt, float, double, text = 0, 1, 2, 3, 4, 5
	r.length()
	for {
		switch tag := r.length(); tag {
		case end:
			return
		case signedInt, unsignedInt:
			r.length()
		case float:
			r.take(4)
		case double:
			r.take(8)
		case text:
			r.skipString()
		default:
			r.fail(fmt.Errorf("a module's data has the unknown tag %d", tag))
		}
	}
}

func (r *fileReader) readTrailer() {
	if r.summary.Version < checksumVersion {
		return
	}
	offset, computed := r.offset(), r.checksum()
	// A peer with rdbchecksum off stores zero.
	if stored := r.littleEndian(8); stored != 0 && stored != computed {
		r.failAt(offset, errors.New("the checksum does not match: the file is damaged somewhere before it"))
	}
	// Other bytes may follow, as the peers allow: a transfer can leave its end mark.
	if offset = r.offset(); r.err == nil && offset < r.size && r.byte() == '*' {
		r.failAt(offset, errors.New("commands follow the RDB, so this is an append-only file, which Mayfly does not read"))
	}
}
