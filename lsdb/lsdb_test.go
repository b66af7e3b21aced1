package lsdb_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

var start = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func router(id lsa.RouterID, age time.Duration, options lsa.Options) lsa.LSA {
	l, err := lsa.New(lsa.Header{AdvRouter: id, Seq: lsa.InitialSeq, Age: age}, &lsa.Router{Options: options})
	if err != nil {
		log.Fatal(err)
	}
	return l
}

func Example() {
	var db lsdb.DB
	db.Watch(func(c lsdb.Change) { fmt.Println(c.Domain, "|", c.Key(), "| live:", c.New.Live()) })
	db.Store(lsdb.Area(0)).Install(lsdb.Entry{LSA: router(1, 50*time.Minute, 0), Installed: start})

	for _, l := range db.Snapshot(start.Add(time.Minute)).All() {
		fmt.Println("a minute later its age is", l.Age())
	}
	db.Expire(db.Deadline())
	// Output:
	// area 0.0.0.0 | Router 0.0.0.0 from 0.0.0.1 | live: true
	// a minute later its age is 51m0s
	// area 0.0.0.0 | Router 0.0.0.0 from 0.0.0.1 | live: false
}

func TestDomainForAType(t *testing.T) {
	link := lsdb.Link(7, 3)
	for _, tc := range []struct {
		kind lsa.Type
		want lsdb.Domain
	}{
		{lsa.TypeLink, link}, {0x2020, link}, {0x4020, link}, {lsa.TypeRouter, lsdb.Area(7)}, {0xa020, lsdb.Area(7)},
		{lsa.TypeExternal, lsdb.AS()}, {0xc020, lsdb.AS()},
	} {
		got, ok := link.For(tc.kind)
		assert.True(t, ok)
		assert.Equal(t, tc.want, got, tc.kind)
	}
	_, ok := link.For(0xe020)
	assert.False(t, ok)
}

func TestFeedTellsRefreshesFromChanges(t *testing.T) {
	var db lsdb.DB
	var significant []bool
	stop := db.Watch(func(c lsdb.Change) { significant = append(significant, c.Significant()) })
	store, first := db.Store(lsdb.Area(0)), router(1, 0, 0)
	for _, l := range []lsa.LSA{first, first.WithSeq(2), router(1, 0, lsa.OptionR), first.WithAge(lsa.MaxAge)} {
		store.Install(lsdb.Entry{LSA: l, Installed: start})
	}
	store.Remove(first.Key())
	store.Install(lsdb.Entry{LSA: first, Installed: start})
	db.Drop(lsdb.Area(0))
	stop()
	db.Store(lsdb.AS()).Install(lsdb.Entry{LSA: first, Installed: start})
	assert.Equal(t, []bool{true, false, true, true, false, true, true}, significant)
	lsas, bytes := db.Size()
	assert.Equal(t, 1, lsas, "LSAs")
	assert.Equal(t, 24, bytes, "bytes")
}

func TestEveryLSAExpiresWithinASecondOfItsTime(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var db lsdb.DB
	type place struct {
		domain lsdb.Domain
		router lsa.RouterID
	}
	due, now, wakeups := map[place]time.Time{}, start, 0
	advance := func(to time.Time) {
		for ; !db.Deadline().IsZero() && !db.Deadline().After(to); wakeups++ {
			now = db.Deadline()
			for _, c := range db.Expire(now) {
				p := place{c.Domain, c.Key().AdvRouter}
				require.WithinRange(t, now, due[p], due[p].Add(time.Second))
				delete(due, p)
			}
		}
		now = to
	}
	for range 5000 {
		advance(now.Add(time.Duration(r.Int64N(int64(3 * time.Second)))))
		p := place{lsdb.Area(lsa.AreaID(r.IntN(2))), lsa.RouterID(r.IntN(900))}
		age := time.Duration(r.IntN(3600)) * time.Second
		l := router(p.router, age, 0)
		if r.IntN(10) > 0 {
			db.Store(p.domain).Install(lsdb.Entry{LSA: l, Installed: now})
			due[p] = now.Add(lsa.MaxAge - age)
		} else {
			db.Store(p.domain).Remove(l.Key())
			delete(due, p)
		}
	}
	advance(now.Add(lsa.MaxAge + time.Second))
	assert.Empty(t, due)
	assert.Zero(t, db.Deadline())
	assert.NotZero(t, wakeups)
}

func TestDoNotAgeIsHeldAsItIs(t *testing.T) {
	var db lsdb.DB
	l, err := lsa.New(lsa.Header{Age: time.Minute, DoNotAge: true}, &lsa.Router{})
	require.NoError(t, err)
	db.Store(lsdb.Area(0)).Install(lsdb.Entry{LSA: l, Installed: start, Flooded: true})
	e, ok := db.Get(lsdb.Area(0), l.Key())
	require.True(t, ok)
	assert.Equal(t, lsdb.Entry{LSA: l, Installed: start, Flooded: true}, e)
	assert.Equal(t, time.Minute, e.At(start.Add(9*time.Hour)).Age())
	assert.Zero(t, db.Deadline())
}

func TestSnapshotIsSortedAndUntouchedByLaterChanges(t *testing.T) {
	var db lsdb.DB
	domains := []lsdb.Domain{lsdb.AS(), lsdb.Area(0), lsdb.Area(1), lsdb.Link(0, 2)}
	for _, d := range slices.Backward(domains) {
		for id := lsa.RouterID(600); id > 0; id-- {
			db.Store(d).Install(lsdb.Entry{LSA: router(id, 0, 0), Installed: start})
		}
	}
	snapshot := db.Snapshot(start.Add(90 * time.Second))
	dropped := make(chan struct{})
	go func() {
		defer close(dropped)
		for _, d := range domains {
			db.Drop(d)
		}
	}()
	seen := 0
	for d, l := range snapshot.All() {
		require.Equal(t, domains[seen/600], d)
		require.Equal(t, router(lsa.RouterID(seen%600+1), 90*time.Second, 0).Append(nil), l.Append(nil))
		seen++
	}
	<-dropped
	assert.Equal(t, 2400, seen)
	assert.Equal(t, 2400, snapshot.Len())
	_, ok := snapshot.Get(lsdb.Area(1), router(600, 0, 0).Key())
	assert.True(t, ok)
	_, ok = snapshot.Get(lsdb.Area(2), router(600, 0, 0).Key())
	assert.False(t, ok)
}

func TestCursorYieldsCurrentInstancesAndHonorsSkip(t *testing.T) {
	var db lsdb.DB
	store := db.Store(lsdb.Area(0))
	for id := range lsa.RouterID(4) {
		store.Install(lsdb.Entry{LSA: router(id, 0, 0), Installed: start})
	}
	cursor := store.Cursor()
	store.Install(lsdb.Entry{LSA: router(9, 0, 0), Installed: start})
	store.Install(lsdb.Entry{LSA: router(3, 0, lsa.OptionR), Installed: start})
	store.Remove(router(1, 0, 0).Key())
	cursor.Skip(router(2, 0, 0).Key())
	var got []lsa.LSA
	for e, ok := cursor.Next(); ok; e, ok = cursor.Next() {
		got = append(got, e.LSA)
	}
	assert.Equal(t, []lsa.LSA{router(0, 0, 0), router(3, 0, lsa.OptionR)}, got)
}
