package congestion_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// echo delivers a relay's feedback for path 0, in time for the next event.
func (r *rig) echo(latest wire.Verdict) {
	r.Controller.(interface {
		OnEcho(time.Duration, congestion.PathID, wire.Verdict, int)
	}).OnEcho(r.now+2*time.Microsecond, 0, latest, int(latest.Grant))
}

func TestWithoutFeedbackBothAreReno(t *testing.T) {
	story := func(name string) (limits []congestion.Limits) {
		r := newRig(t, name, 10*ms)
		for i := range 100 {
			r.ack(0, packet)
			switch i {
			case 30:
				r.lose(0)
			case 70:
				r.timeOut(0)
			}
			l := r.Limits(0)
			l.ECN = false // which only Reno asks for
			limits = append(limits, l)
		}
		return limits
	}
	assert.Equal(t, story("reno"), story("xcp"))
	assert.Equal(t, story("reno"), story("wficc:eln,ewa"))
}

func TestXCPTakesGrantsUpToWhatWasAcknowledged(t *testing.T) {
	r := newRig(t, "xcp", 10*ms)
	for _, c := range []struct{ grant, change int }{{300, 300}, {-100, -100}, {math.MaxInt32, packet}, {math.MinInt32, -4200}} {
		r.echo(wire.Verdict{Grant: int32(c.grant)})
		assert.Equal(t, c.change, r.ack(0, packet))
	}
}

func TestWFICCShrinksFromTheAllowedWindow(t *testing.T) {
	r := newRig(t, "wficc", 10*ms)
	r.slowStart(0, 40)
	r.echo(wire.Verdict{Grant: 20 * packet})
	assert.Equal(t, 20*packet, r.window(0))
	assert.Equal(t, 10*packet, r.lose(0))
}

func TestNoFeedbackExcusesATimeout(t *testing.T) {
	for _, name := range []string{"xcp", "wficc:eln"} {
		r := newRig(t, name, 10*ms)
		r.slowStart(0, 40)
		for counter := range wire.Counter(3) {
			r.now += ms
			r.echo(wire.Verdict{Counter: counter, Unbroken: math.MaxUint16, Grant: math.MaxInt32})
		}
		assert.Equal(t, packet, r.timeOut(0), name)
		r.echo(wire.Verdict{Counter: 3, Unbroken: math.MaxUint16, Grant: math.MaxInt32})
		assert.Equal(t, packet, r.ack(0, packet), name)
	}
}
