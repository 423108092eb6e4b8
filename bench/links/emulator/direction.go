package emulator

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"time"
)

// maxInFlight is far more than any link here holds.
const maxInFlight = 1 << 16

// direction carries a link's packets one way.
type direction struct {
	Link
	queue   *queue
	random  *rand.Rand
	lastDue time.Duration
	// offered is the bytes that the sending host has put on the link.
	offered  int64
	inFlight chan flight
}

type flight struct {
	packet packet
	due    time.Duration
}

func newDirection(l Link, random *rand.Rand) *direction {
	return &direction{Link: l, queue: new(queue), random: random, inFlight: make(chan flight, maxInFlight)}
}

func (d *direction) send(now time.Duration, p packet) {
	if d.MTU > 0 && len(p) > d.MTU || d.NoUDP && p.protocol() == protoUDP {
		return
	}
	sent, ok := d.queue.admit(&d.Link, now, p)
	if !ok || d.random.Float64() < float64(d.Loss) {
		return
	}
	jitter := time.Duration(d.random.Float64() * float64(d.Jitter))
	d.lastDue = max(d.lastDue, sent+d.Delay+jitter)
	select {
	case d.inFlight <- flight{p, d.lastDue}:
	default:
		d.queue.Dropped++
	}
}

// deliver writes each packet when it is due, until the device or inFlight closes.
func (d *direction) deliver(device io.Writer, epoch time.Time) {
	for f := range d.inFlight {
		time.Sleep(time.Until(epoch.Add(f.due)))
		// Any other error means that the interface is down, which loses the packet.
		if _, err := device.Write(f.packet); errors.Is(err, os.ErrClosed) {
			return
		}
	}
}
