package command

import "github.com/mayfly/mayfly/keyspace"

var engineErrors = []errorText{
	{keyspace.ErrWrongType, "WRONGTYPE Operation against a key holding the wrong kind of value"},
	{keyspace.ErrNoKey, "ERR no such key"},
	{keyspace.ErrMaxMemory, "OOM command not allowed when used memory > 'maxmemory'."},
	{keyspace.ErrOutOfMemory, "OOM the operating system refused more memory"},
}
