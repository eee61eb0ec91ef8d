package command

import (
	"fmt"
	"math"
	"strconv"

	"github.com/mayfly/mayfly/internal/resp"
	"github.com/mayfly/mayfly/keyspace"
)

var objectCommand = command{name: "object", arity: -2, summary: "Look at how a key is held.", subcommands: []command{
	{name: "encoding", arity: 3, flags: readOnly, keys: subcommandKey, run: inspectKey(objectEncoding),
		syntax: "key", summary: "Name a key's layout in the words of Valkey and Redis."},
	{name: "idletime", arity: 3, flags: readOnly, keys: subcommandKey, run: inspectKey(objectIdletime),
		syntax: "key", summary: "Tell the seconds since a key was last used."},
	{name: "refcount", arity: 3, flags: readOnly, keys: subcommandKey, run: inspectKey(objectRefcount),
		syntax: "key", summary: "Answer 1, since keys never share a value."},
	{name: "freq", arity: 3, flags: readOnly, keys: subcommandKey, run: inspectKey(objectFreq),
		syntax: "key", summary: "Answer with an error, as Valkey does without an LFU policy. Mayfly has none."},
}}

var memoryCommand = command{name: "memory", arity: -2, summary: "Look at memory use.", subcommands: []command{
	{name: "usage", arity: -3, flags: readOnly, keys: subcommandKey, run: memoryUsage,
		syntax: "key [SAMPLES count]", summary: "Tell the bytes that a key takes. The figure is not sampled, so SAMPLES changes nothing."},
}}

var dataDebugCommands = []command{
	{name: "object", arity: 3, run: debugObject,
		syntax: "key", summary: "Describe a key in one line."},
	{name: "vset", arity: 3, flags: mayflyOnly, run: debugVset,
		syntax: "key", summary: "List the buckets that order a hash's deadlines, each with its window, encoding and size."},
}

// inspectKey answers with a null for a missing key, and otherwise leaves it to reply.
func inspectKey(reply func(*request, keyspace.KeyInfo) error) func(*request) error {
	return func(r *request) error {
		info, found := r.db.Stat(r.args[2])
		if !found {
			r.Null()
			return nil
		}
		return reply(r, info)
	}
}

func objectEncoding(r *request, info keyspace.KeyInfo) error {
	r.BulkString(encodingName(info))
	return nil
}

// encodingName picks the peers' word for the nearest of their layouts.
func encodingName(info keyspace.KeyInfo) string {
	const longestEmbedded = 44
	switch {
	case info.Type == keyspace.TypeHash && info.Packed:
		return "listpack"
	case info.Type == keyspace.TypeHash:
		return "hashtable"
	case len(info.Value) > longestEmbedded:
		return "raw"
	}
	if _, ok := resp.ParseInt(info.Value); ok {
		return "int"
	}
	return "embstr"
}

func objectIdletime(r *request, info keyspace.KeyInfo) error {
	r.Int(info.IdleMs / 1000)
	return nil
}

func objectRefcount(r *request, _ keyspace.KeyInfo) error {
	r.Int(1)
	return nil
}

func objectFreq(*request, keyspace.KeyInfo) error {
	return errorf("An LFU maxmemory policy is not selected, access frequency not tracked. " +
		"Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.")
}

func memoryUsage(r *request) error {
	for i := 3; i < len(r.args); i += 2 {
		if !isWord(r.args[i], "samples") || i+1 == len(r.args) {
			return errSyntax
		}
		samples, err := r.intArg(i + 1)
		if err != nil {
			return err
		}
		if samples < 0 {
			return errSyntax
		}
	}
	if size, found := r.db.MemoryUsage(r.args[2]); found {
		r.Int(int64(size))
	} else {
		r.Null()
	}
	return nil
}

// debugObject keeps every item of the peers' line, because client libraries parse it.
func debugObject(r *request) error {
	const lruClockMask = 1<<24 - 1
	info, found := r.db.Stat(r.args[2])
	if !found {
		return keyspace.ErrNoKey
	}
	encoding := encodingName(info)
	size, _ := r.db.MemoryUsage(r.args[2])
	r.Status(fmt.Sprintf("Value at:0x0 refcount:1 encoding:%s serializedlength:%d lru:%d lru_seconds_idle:%d",
		encoding, size, (r.now-info.IdleMs)/1000&lruClockMask, info.IdleMs/1000))
	return nil
}

func debugVset(r *request) error {
	hash, err := r.db.Hash(r.args[2])
	if err != nil {
		return err
	}
	if hash.Empty() {
		return keyspace.ErrNoKey
	}
	mark, lines := r.Mark(), 1
	shape, buckets := hash.Index()
	r.Status(fmt.Sprintf("hash:%s vset:%s", hash.Encoding(), shape))
	for b := range buckets {
		r.Status(fmt.Sprintf("window:%s..%s encoding:%s size:%d", windowEdge(b.FirstMs), windowEdge(b.LastMs), b.Encoding, b.Len))
		lines++
	}
	r.ArrayAt(mark, lines)
	return nil
}

func windowEdge(ms int64) string {
	switch ms {
	case math.MinInt64:
		return "-inf"
	case math.MaxInt64:
		return "+inf"
	}
	return strconv.FormatInt(ms, 10)
}
