//go:build !linux

package experiment

import "time"

func sleepUntil(t time.Time) { time.Sleep(time.Until(t)) }
