// Package mayfly is an in-memory store of strings and hashes, in which any key, and any field of a
// hash, can have its own deadline.
//
//	db, err := mayfly.Open(mayfly.Options{})
//	if err != nil {
//		return err
//	}
//	defer db.Close()
//	err = db.HSet("sessions:ada", "phone", token, mayfly.After(30*time.Minute))
//
// A [DB] is safe for concurrent use, and each call is atomic. Every write takes an [Expiry]. What has
// expired is hidden from that millisecond on; its memory is reclaimed in the background, and
// [Options.OnExpire] then hears of it. A hash exists for as long as one of its fields does.
//
// Keys, fields and values are strings of any bytes. The data lies outside the Go heap, and whatever
// a call returns is a copy. So the collector has nothing to scan, and only [DB.Close] frees it.
//
// [Options.Dir] keeps the data across restarts. [DB.Serve] shares it with clients of Valkey and
// Redis, and with a [ManualClock] that makes a test double whose time a test controls.
package mayfly
