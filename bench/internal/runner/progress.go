package runner

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// A long round is mentioned again this often.
const reminderInterval = 30 * time.Second

// progress prints a line for each round, with the time left.
type progress struct {
	out   io.Writer
	ended chan struct{}

	mu                   sync.Mutex
	began, roundBegan    time.Time
	round, rounds        int
	label                string
	done, current, total time.Duration // by the rounds' estimates
}

func startProgress(out io.Writer, plans []Plan, repeats int) *progress {
	p := &progress{out: out, ended: make(chan struct{}), began: time.Now()}
	for _, plan := range plans {
		p.rounds += repeats * len(plan.Rounds)
		p.total += time.Duration(repeats) * plan.Estimate()
	}
	go p.remind()
	return p
}

func (p *progress) stop() { p.ended <- struct{}{} }

func (p *progress) remind() {
	for {
		select {
		case <-p.ended:
			return
		case <-time.After(reminderInterval):
			p.mu.Lock()
			if time.Since(p.roundBegan) >= reminderInterval {
				p.print()
			}
			p.mu.Unlock()
		}
	}
}

func (p *progress) begin(label string, estimate time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.round++
	p.done += p.current
	p.label, p.current, p.roundBegan = label, estimate, time.Now()
	p.print()
}

func (p *progress) say(line string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintln(p.out, line)
}

func (p *progress) print() {
	left := timeLeft(p.total, p.done, p.roundBegan.Sub(p.began)) - min(time.Since(p.roundBegan), p.current)
	fmt.Fprintf(p.out, "[%d/%d, about %v left] %s\n", p.round, p.rounds, max(left, time.Second).Round(time.Second), p.label)
}

// timeLeft corrects the remaining estimates by how the finished ones turned out. A tenth of the total is counted
// as having gone to plan, so that the first rounds do not swing it.
func timeLeft(total, done, took time.Duration) time.Duration {
	prior := total/10 + 1
	return time.Duration(float64(total-done) * float64(took+prior) / float64(done+prior))
}
