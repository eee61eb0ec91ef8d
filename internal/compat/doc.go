// Package compat holds no code, only the tests that Mayfly can stand in for
// Valkey and Redis:
//
//   - transcripts of commands and replies, on a fake clock;
//   - random commands sent to Mayfly and to Valkey, with the replies compared;
//   - real client libraries and command-line tools against the real binary.
//
// docs/compatibility.md says how to run each, and lists the differences allowed.
package compat
