// Command example is mayfly-bench with one more design: a slice kept in order of deadline.
package main

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"slices"

	"github.com/mayfly/mayfly/bench"
	"github.com/mayfly/mayfly/bench/designs"
)

const entryBytes = 16

type sorted struct {
	env     designs.Env
	entries []designs.Entry
}

func (s *sorted) place(e designs.Entry) int {
	i, _ := slices.BinarySearchFunc(s.entries, e, func(a, b designs.Entry) int {
		return cmp.Or(cmp.Compare(a.Deadline, b.Deadline), cmp.Compare(a.ID, b.ID))
	})
	return i
}

func (s *sorted) Add(e designs.Entry) (token uint32) {
	s.entries = slices.Insert(s.entries, s.place(e), e)
	s.env.Charge(entryBytes)
	return 0
}

func (s *sorted) Remove(e designs.Entry, _ uint32) {
	i := s.place(e)
	s.entries = slices.Delete(s.entries, i, i+1)
	s.env.Charge(-entryBytes)
}

func (s *sorted) Update(old, e designs.Entry, token uint32) uint32 {
	s.Remove(old, token)
	return s.Add(e)
}

func (s *sorted) TakeDue(now int64, out []uint32) (n int) {
	for ; n < len(out) && n < len(s.entries) && s.entries[n].Deadline <= now; n++ {
		out[n] = s.entries[n].ID
	}
	s.entries = s.entries[n:]
	s.env.Examine(n + 1)
	s.env.Charge(-n * entryBytes)
	return n
}

func (s *sorted) NextDue() int64 { return s.entries[0].Deadline }

func main() {
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt)
	os.Exit(bench.Compare(ctx, os.Args[1:], os.Stdout, os.Stderr, designs.Design{
		Name:   "sorted",
		Fields: designs.PerHash(func(env designs.Env) designs.Index { return &sorted{env: env} }),
	}))
}
