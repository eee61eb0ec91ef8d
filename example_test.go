package mayfly_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/mayfly/mayfly"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Each of a user's devices has a session, which ends after half an hour without use.
func Example_sessionsPerDevice() {
	clock := mayfly.NewManualClock(time.Now())
	db, err := mayfly.Open(mayfly.Options{
		Clock:    clock,
		OnExpire: func(e mayfly.Expired) { fmt.Println("signed out:", e.Key, e.Field, e.Value) },
	})
	check(err)
	defer db.Close()

	idle := mayfly.After(30 * time.Minute)
	check(db.HSet("sessions:ada", "phone", "token-1", idle))
	check(db.HSet("sessions:ada", "laptop", "token-2", idle))

	clock.Advance(20 * time.Minute)
	token, err := db.HGetEx("sessions:ada", "phone", idle) // Using a session extends it.
	check(err)
	fmt.Println("the phone has", token)

	clock.Advance(20 * time.Minute)
	check(db.Reclaim())
	for session, err := range db.Fields("sessions:ada") {
		check(err)
		fmt.Println("signed in:", session.Name)
	}
	// Output:
	// the phone has token-1
	// signed out: sessions:ada laptop token-2
	// signed in: phone
}

// One flag stays on, and another turns itself off at a set time.
func Example_featureFlags() {
	clock := mayfly.NewManualClock(time.Date(2030, time.June, 1, 0, 0, 0, 0, time.UTC))
	db, err := mayfly.Open(mayfly.Options{Clock: clock})
	check(err)
	defer db.Close()

	enabled := func(flag string) bool {
		_, err := db.HGet("flags", flag)
		if errors.Is(err, mayfly.ErrNotFound) {
			return false
		}
		check(err)
		return true
	}
	saleEnds := time.Date(2030, time.June, 3, 0, 0, 0, 0, time.UTC)
	check(db.HSet("flags", "dark-mode", "on", mayfly.Never()))
	check(db.HSet("flags", "summer-sale", "on", mayfly.At(saleEnds)))

	left, err := db.HTTL("flags", "summer-sale")
	check(err)
	fmt.Println(enabled("dark-mode"), enabled("summer-sale"), left)
	clock.Advance(left)
	fmt.Println(enabled("dark-mode"), enabled("summer-sale"))
	// Output:
	// true true 48h0m0s
	// true false
}

// Each request is a field that lives for one window, so the hash's length is the rate.
func Example_slidingWindowRateLimiter() {
	const limit, window = 3, time.Minute
	clock := mayfly.NewManualClock(time.Now())
	db, err := mayfly.Open(mayfly.Options{Clock: clock})
	check(err)
	defer db.Close()

	var requests atomic.Int64
	// Adding before counting means that concurrent callers can never pass the limit together.
	allow := func(user string) bool {
		key, id := "requests:"+user, strconv.FormatInt(requests.Add(1), 10)
		check(db.HSet(key, id, "", mayfly.After(window)))
		inWindow, err := db.HLen(key)
		check(err)
		if inWindow > limit {
			_, err := db.HDel(key, id)
			check(err)
		}
		return inWindow <= limit
	}
	for second := 0; second <= 75; second += 15 {
		fmt.Println(second, allow("ada"))
		clock.Advance(15 * time.Second)
	}
	// Output:
	// 0 true
	// 15 true
	// 30 true
	// 45 false
	// 60 true
	// 75 true
}

// Code that speaks to Valkey or Redis is tested against a server whose clock the test moves.
func ExampleDB_Serve() {
	clock := mayfly.NewManualClock(time.Now())
	db, err := mayfly.Open(mayfly.Options{Clock: clock})
	check(err)
	defer db.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go db.Serve(listener) //nolint:errcheck // It returns ErrClosed.

	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: listener.Addr().String()})
	defer client.Close()
	check(client.HSet(ctx, "cart", "book", 1, "coupon", "SAVE10").Err())
	check(client.HExpire(ctx, "cart", time.Hour, "coupon").Err())

	clock.Advance(time.Hour)
	fmt.Println(client.HGetAll(ctx, "cart").Val())
	// Output: map[book:1]
}

func ExampleOpen_persistence() {
	dir, err := os.MkdirTemp("", "mayfly")
	check(err)
	defer os.RemoveAll(dir)
	options := mayfly.Options{Dir: dir, Settings: map[string]string{"appendfsync": "always"}}

	db, err := mayfly.Open(options)
	check(err)
	check(db.HSet("cart", "coupon", "SAVE10", mayfly.After(time.Hour)))
	check(db.Close())

	db, err = mayfly.Open(options)
	check(err)
	defer db.Close()
	fmt.Println(db.HGet("cart", "coupon"))
	// Output: SAVE10 <nil>
}
