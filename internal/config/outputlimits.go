package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// OutputLimit bounds the replies that a client has not read yet. Zero bytes means no limit.
type OutputLimit struct {
	HardBytes   int64 // Closes the client at once.
	SoftBytes   int64 // Closes it after SoftSeconds without a break.
	SoftSeconds int64
}

// OutputLimits is the value of client-output-buffer-limit.
type OutputLimits struct{ Normal, Replica, PubSub OutputLimit }

func (l OutputLimit) String() string {
	return fmt.Sprint(l.HardBytes, l.SoftBytes, l.SoftSeconds)
}

func (l *OutputLimits) String() string {
	return fmt.Sprintf("normal %v slave %v pubsub %v", l.Normal, l.Replica, l.PubSub)
}

// Set changes the classes that text names, and keeps the others.
func (l *OutputLimits) Set(text string) error {
	const wordsPerClass = 4
	words := strings.Fields(text)
	if len(words) == 0 || len(words)%wordsPerClass != 0 {
		return valueError("Wrong number of arguments in buffer limit configuration.")
	}
	next := *l
	classes := map[string]*OutputLimit{"normal": &next.Normal, "slave": &next.Replica, "replica": &next.Replica, "pubsub": &next.PubSub}
	for group := range slices.Chunk(words, wordsPerClass) {
		class, ok := classes[strings.ToLower(group[0])]
		if !ok {
			return valueError("Invalid client class specified in buffer limit configuration.")
		}
		hard, hardOK := parseSize(group[1])
		soft, softOK := parseSize(group[2])
		seconds, err := strconv.ParseUint(group[3], 10, 31)
		if !hardOK || !softOK || err != nil {
			return valueError("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
		}
		*class = OutputLimit{hard, soft, int64(seconds)}
	}
	*l = next
	return nil
}
