package soak

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// Each phase writes values around one of these sizes. So the size classes of the last phase
// drain, a field here and a field there, while new ones fill.
var valueSizes = [...]int{40, 1500, 150, 6000, 500}

const (
	phase = 45 * time.Second
	round = time.Duration(len(valueSizes)) * phase

	// Each connection has a turn once a second. That writes the cap about every 35 s.
	turnPeriod      = time.Second / connections
	turnsAtOnce     = 20
	commandsPerTurn = 4
	bytesPerCommand = 2000

	largeHashes = 200
	smallHashes = 200_000
	maxTTL      = 2 * time.Minute
)

func valueSizeAt(elapsed time.Duration) int { return valueSizes[int(elapsed/phase)%len(valueSizes)] }

// churn is a paced load, sent by the connections in turn.
type churn struct {
	t       *testing.T
	clients []*testpeer.Client
	next    int
	due     time.Time
	random  *rand.Rand
	filler  string
}

func newChurn(t *testing.T, server *testpeer.Server) *churn {
	c := &churn{t: t, random: rand.New(rand.NewPCG(1, 2)), filler: strings.Repeat("x", 16<<10)}
	for range connections {
		c.clients = append(c.clients, server.Dial(t))
	}
	c.due = time.Now()
	return c
}

func (c *churn) runUntil(end time.Time, valueSize int) {
	for ; c.due.Before(end); c.due = c.due.Add(turnsAtOnce * turnPeriod) {
		time.Sleep(time.Until(c.due))
		clients := c.clients[c.next : c.next+turnsAtOnce]
		c.next = (c.next + turnsAtOnce) % connections
		for _, client := range clients {
			var pipeline []byte
			for range commandsPerTurn {
				pipeline = append(pipeline, testpeer.Encode(c.write(valueSize)...)...)
			}
			client.SendRaw(string(append(pipeline, testpeer.Encode(c.other()...)...)))
		}
		for _, client := range clients {
			for range commandsPerTurn + 1 {
				if reply := client.Read(); reply.IsError() {
					c.t.Fatal(reply)
				}
			}
		}
	}
}

// write stores about bytesPerCommand, on average, whatever the size of the values.
func (c *churn) write(valueSize int) []string {
	ttl := strconv.FormatInt(1000+c.random.Int64N(maxTTL.Milliseconds()), 10)
	value := func() string { return c.filler[:valueSize/2+c.random.IntN(valueSize)] }
	fields := (bytesPerCommand + c.random.IntN(valueSize)) / valueSize
	switch {
	case fields == 0:
		return c.other()
	case fields == 1 && c.random.IntN(4) == 0:
		return []string{"SET", "string:" + strconv.Itoa(c.random.IntN(smallHashes)), value(), "PX", ttl}
	}
	args := []string{"HSETEX", c.hash(), "PX", ttl, "FIELDS", strconv.Itoa(fields)}
	for range fields {
		args = append(args, strconv.Itoa(c.random.IntN(50_000)), value())
	}
	return args
}

// other reads, deletes or moves a deadline.
func (c *churn) other() []string {
	field := strconv.Itoa(c.random.IntN(50_000))
	switch c.random.IntN(8) {
	case 0:
		return []string{"DEL", "small:" + strconv.Itoa(c.random.IntN(smallHashes))}
	case 1, 2:
		return []string{"HEXPIRE", c.hash(), "60", "FIELDS", "1", field}
	}
	return []string{"HRANDFIELD", c.hash(), "2", "WITHVALUES"}
}

func (c *churn) hash() string {
	if c.random.IntN(3) == 0 {
		return "large:" + strconv.Itoa(c.random.IntN(largeHashes))
	}
	return "small:" + strconv.Itoa(c.random.IntN(smallHashes))
}
