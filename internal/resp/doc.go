// Package resp reads requests and writes replies in the protocol of Valkey and Redis.
//
// [Parser] is resumable and bounded: it remembers how far it got between reads, and allocates
// nothing from a length that a client merely announces. [Writer] appends replies to a buffer in
// RESP2 or RESP3. Neither knows where the bytes come from or go.
package resp
