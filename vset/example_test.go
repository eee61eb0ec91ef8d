package vset_test

import (
	"fmt"
	"log"

	"github.com/mayfly/mayfly/vset"
)

func Example() {
	leases := []struct {
		holder   string
		deadline int64
	}{{"ada", 5000}, {"ben", 1000}, {"cy", 9000}}

	family, err := vset.NewFamily(vset.Config{Deadline: func(id uint32) int64 { return leases[id].deadline }})
	if err != nil {
		log.Fatal(err)
	}
	set := family.NewSet()
	for id, lease := range leases {
		set.Add(vset.Entry{ID: uint32(id), Deadline: lease.deadline})
	}

	due := make([]uint32, 16)
	for _, id := range due[:set.Reclaim(6000, due)] {
		fmt.Println(leases[id].holder, "has expired")
	}
	next, _ := set.NextDue()
	fmt.Println("come back at", next)
	// Output:
	// ben has expired
	// ada has expired
	// come back at 9000
}
