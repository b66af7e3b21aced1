package replay

import (
	"fmt"
	"strings"
	"time"
)

// A Moment is a time in a capture, as people give it. The zero value is none.
type Moment struct {
	text   string
	kind   momentKind
	time   time.Time // of an absolute moment, or the clock reading of a time of day
	offset time.Duration
}

type momentKind uint8

const (
	noMoment momentKind = iota
	absolute
	afterStart
	timeOfDay
)

// At returns the moment at a time.
func At(t time.Time) Moment { return Moment{text: t.Format(time.RFC3339Nano), kind: absolute, time: t} }

// ParseMoment reads RFC 3339, a duration from the capture's start such as "+90s", or a time of day such as "03:12" or
// "03:12:40.5+02:00". A time of day is the first such in the capture, and is in UTC unless it has a zone.
func ParseMoment(text string) (Moment, error) {
	if offset, err := time.ParseDuration(text); err == nil && strings.HasPrefix(text, "+") {
		return Moment{text: text, kind: afterStart, offset: offset}, nil
	}
	for _, form := range []struct {
		layout string
		kind   momentKind
	}{
		{time.RFC3339, absolute}, {"2006-01-02 15:04:05Z07:00", absolute}, {"2006-01-02 15:04:05 UTC", absolute},
		{"15:04:05", timeOfDay}, {"15:04", timeOfDay}, {"15:04:05Z07:00", timeOfDay}, {"15:04Z07:00", timeOfDay},
	} {
		if t, err := time.ParseInLocation(form.layout, text, time.UTC); err == nil {
			return Moment{text: text, kind: form.kind, time: t}, nil
		}
	}
	return Moment{}, fmt.Errorf("%q is not a time such as 2026-01-02T03:12:00Z, 03:12 or +90s", text)
}

// IsZero reports whether m is no moment.
func (m Moment) IsZero() bool { return m.kind == noMoment }

func (m Moment) String() string { return m.text }

// In returns the time that m stands for in a capture that begins at start, and the zero time for the zero Moment.
func (m Moment) In(start time.Time) time.Time {
	switch m.kind {
	case noMoment, absolute:
		return m.time
	case afterStart:
		return start.Add(m.offset)
	}
	year, month, day := start.In(m.time.Location()).Date()
	t := time.Date(year, month, day, m.time.Hour(), m.time.Minute(), m.time.Second(), m.time.Nanosecond(), m.time.Location())
	if t.Before(start) {
		return t.AddDate(0, 0, 1)
	}
	return t
}

// Check returns an error that gives the capture's span if m lies outside it. The zero Moment passes.
func (m Moment) Check(start, end time.Time) error {
	if t := m.In(start); m.IsZero() || !t.Before(start) && !t.After(end) {
		return nil
	}
	return fmt.Errorf("%v is outside the capture, which spans %s to %s (%v)", m,
		start.UTC().Format(time.RFC3339Nano), end.UTC().Format(time.RFC3339Nano), end.Sub(start).Round(time.Millisecond))
}
