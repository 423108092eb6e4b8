package relay

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
)

// The limits of a Config, which docs/relay.md states.
const (
	leastRate, mostRate = 16 * units.Kbit, units.Gbit
	longestQueue        = 5 * time.Second
	mostFlows           = 65536
	shortestIdle        = 100 * time.Millisecond
)

// Config describes a relay. Every field is needed.
type Config struct {
	// Listen is the addresses that clients send to. A port of zero is that of the
	// first, and one after the first is skipped if its family is not available.
	Listen []netip.AddrPort
	Target netip.AddrPort
	// Rate is towards the target, and ReturnRate from it. They count IP and UDP headers.
	Rate, ReturnRate units.Rate
	// Queue is how long each direction's full queue takes to drain.
	Queue    time.Duration
	Feedback router.Config
	// MaxFlows bounds the clients' addresses. One that has sent nothing for Idle is forgotten.
	MaxFlows int
	Idle     time.Duration
}

// Check returns what is wrong with the Config, if anything.
func (c *Config) Check() error {
	switch to := c.Target.Addr(); {
	case len(c.Listen) == 0:
		return errors.New("there is no address to listen on")
	case !to.IsValid() || to.IsUnspecified() || to.IsMulticast() || c.Target.Port() == 0:
		return errors.New("the target must be one host, and a port")
	case slices.ContainsFunc(c.Listen, c.isTarget):
		return errors.New("the target is the relay itself")
	case !allowed(c.Rate):
		return fmt.Errorf("a rate must be from %v to %v", leastRate, mostRate)
	case !allowed(c.ReturnRate):
		return fmt.Errorf("a return rate must be from %v to %v", leastRate, mostRate)
	case c.Queue <= 0 || c.Queue > longestQueue:
		return fmt.Errorf("the queue must be above zero, and at most %v", longestQueue)
	case c.MaxFlows < 1 || c.MaxFlows > mostFlows:
		return fmt.Errorf("the number of flows must be from 1 to %d", mostFlows)
	case c.Idle < shortestIdle:
		return fmt.Errorf("the idle time must be at least %v", shortestIdle)
	}
	return nil
}

func allowed(r units.Rate) bool { return leastRate <= r && r <= mostRate }

// LongestDrain is Queue, unless the slower direction takes longer to send LeastBuffer.
func (c *Config) LongestDrain() time.Duration {
	return max(c.Queue, time.Duration(8*float64(LeastBuffer)*float64(time.Second)/float64(min(c.Rate, c.ReturnRate))))
}

func (c *Config) isTarget(own netip.AddrPort) bool {
	to := c.Target.Addr()
	covers := own.Addr().IsUnspecified() && own.Addr().Is4() == to.Is4() && to.IsLoopback()
	return own.Port() == c.Target.Port() && (own.Addr() == to || covers)
}
