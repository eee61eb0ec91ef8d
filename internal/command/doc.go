// Package command turns a client's bytes into replies. It knows no sockets.
//
// A [Core] is one engine with everything that its clients share. A [Client] is the state machine
// of one connection. A request travels like this:
//
//	Client.Serve   serve.go      splits the input into requests, and decides when replies may leave
//	lookahead      lookahead.go  parses a pipeline ahead, so that its cache misses overlap
//	Client.run     dispatch.go   finds the row in the table, checks it, times it and counts it
//	a handler                    parses the arguments, calls keyspace, writes the reply
//	observer       observer.go   hears what changed, for notifications, WATCH and tracking
//
// To add a command, write a row and a handler in the file of its family; hget in hashes.go is the
// shortest example. Arity errors, COMMAND, the REPL's help and docs/commands.md all follow from the row.
//
// # The files
//
// The machinery:
//
//	core, lock, clock                 what the clients share
//	client, buffers, limits           one connection, and what bounds it
//	command, families, table          a row, the list of all rows, and finding one
//	syntax, reference                 a row's syntax, as hints and as documentation
//	request, errors                   what a handler is given, and what it returns
//
// The handlers:
//
//	fielddeadlines, hashes            hashes
//	strings, compare, increments      strings, and adding to a string or a field
//	keys, scan, inspect, databases    keys of any type
//	transactions, pubsub              MULTI and WATCH; channels
//	notifications, tracking*          telling clients what changed
//	connection, clientcmd             HELLO, AUTH and CLIENT
//	server, shutdown, debug           CONFIG, SHUTDOWN and DEBUG
//	info*, stats, slowlog, monitor    watching the server
//	introspection                     COMMAND
//	persistence, dump, sync           SAVE, DUMP and SYNC; durability holds replies back for the disk
//
// What several handlers parse or write alike is in writeoptions, timeunit, fieldlist and fieldreply.
package command
