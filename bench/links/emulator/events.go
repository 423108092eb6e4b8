package emulator

import (
	"fmt"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// Silence drops all packets, and tells neither host.
func Silence(at time.Duration) Event { return change(at, func(l *link) { l.silent = true }) }

// Restore ends a Silence.
func Restore(at time.Duration) Event { return change(at, func(l *link) { l.silent = false }) }

// Rebind makes the link's NAT forget its mappings.
func Rebind(at time.Duration) Event { return change(at, func(l *link) { l.nat.forget() }) }

// BlockFlows has a middlebox drop the flows that it has seen so far. New ones pass.
func BlockFlows(at time.Duration) Event {
	return change(at, func(l *link) {
		for f := range l.flows {
			l.flows[f] = true
		}
	})
}

// BlockUDP has a firewall pass only TCP from then on.
func BlockUDP(at time.Duration) Event {
	return change(at, func(l *link) { l.up.NoUDP, l.down.NoUDP = true, true })
}

// Freeze stops the direction of the data for a time, as at a handover.
func Freeze(at, length time.Duration) Event {
	return change(at, func(l *link) { l.data.queue.freeze(l.network.now(), length) })
}

// Reroute gives both directions a new rate and delay.
func Reroute(at time.Duration, rate units.Rate, delay time.Duration) Event {
	return change(at, func(l *link) {
		for _, d := range []*direction{l.up, l.down} {
			d.Rate, d.Delay = rate, delay
		}
	})
}

// Unplug takes the client's interface down, with its address.
func Unplug(at time.Duration) Event {
	return Event{at, func(l *link) error {
		return l.network.Client.ip("addr flush dev "+l.device(), fmt.Sprintf("link set %s down", l.device()))
	}}
}

// Replug ends an Unplug.
func Replug(at time.Duration) Event { return Event{at, (*link).plugIn} }

func change(at time.Duration, f func(*link)) Event {
	return Event{at, func(l *link) error {
		l.network.mu.Lock()
		defer l.network.mu.Unlock()
		f(l)
		return nil
	}}
}
