package command

import (
	"fmt"
	"io"
	"slices"

	"github.com/mayfly/mayfly/internal/persist"
	"github.com/mayfly/mayfly/internal/rdb"
	"github.com/mayfly/mayfly/internal/resp"
)

// replconf takes what the command-line tools send before SYNC.
func replconf(r *request) error {
	if len(r.args)%2 == 0 {
		return errSyntax
	}
	for pair := range slices.Chunk(r.args[1:], 2) {
		switch option := pair[0]; {
		case isWord(option, "listening-port"):
			// A replica passes over an error here, and would then copy the whole data again and again.
			r.client.end(afterReply)
			return errorf("Mayfly has no replication")
		case !isWord(option, "capa") && !isWord(option, "rdb-only") && !isWord(option, "version"):
			return errorf("Unrecognized REPLCONF option: %s", clip(option))
		}
	}
	return replyOK(r)
}

// sendRDB ends the connection afterwards, as no stream of changes follows.
func sendRDB(r *request, store *persist.Store) error {
	client, core := r.client, r.core
	r.background(func(w io.Writer) {
		if err := writeRDB(w, store); err != nil {
			core.log.Warn("sending an RDB", "addr", client.peer.Addr, "error", err)
		}
		core.Lock()
		defer core.Unlock()
		client.end(afterReply)
	})
	return nil
}

func writeRDB(w io.Writer, store *persist.Store) error {
	export, err := store.Export()
	var size byteCount
	if err == nil {
		defer export.Close()
		_, err = export.WriteRDB(&size, rdb.Valkey)
	}
	if err != nil {
		writeError(w, err)
		return err
	}
	if _, err := fmt.Fprintf(w, "$%d\r\n", size); err != nil {
		return err
	}
	_, err = export.WriteRDB(w, rdb.Valkey)
	return err
}

type byteCount int64

func (n *byteCount) Write(p []byte) (int, error) {
	*n += byteCount(len(p))
	return len(p), nil
}

// writeError answers for a command that has gone into the background.
func writeError(w io.Writer, err error) {
	var reply resp.Writer
	reply.Err(wireText(err))
	_, _ = w.Write(reply.Buf) // It fails only if the client has gone.
}
