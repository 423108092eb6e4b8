// Package relay forwards UDP to one target and back, at a limited rate, with a
// router in each direction. To the target it is a NAT.
package relay

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/router"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// socketBuffer is large, so that the queue which overflows is the relay's own.
const socketBuffer = 4 << 20

// Stats are a relay's totals.
type Stats struct {
	Forward Traffic `json:"forward"`
	Return  Traffic `json:"return"`
	// Flows is the size of the table now.
	Flows int `json:"flows"`
	// Refused counts the packets of new flows that got no place or no socket.
	Refused int64 `json:"refused"`
}

// Relay is safe for concurrent use.
type Relay struct {
	cfg     Config
	fronts  []udp.Socket
	start   time.Time
	readers sync.WaitGroup

	mu            sync.Mutex
	forward, back *link
	flows         map[client]*flow
	refused       int64
	timer         *time.Timer
	sweepAt       time.Duration
	closed        bool
}

// client is where a flow's datagrams come from, and the address that they reach.
type client struct{ remote, local netip.AddrPort }

type flow struct {
	// socket is the flow's own, towards the target.
	socket        udp.Socket
	heardAt       time.Duration
	forward, back router.Flow[datagram]
}

// Listen binds the relay's addresses. Serve must follow, and releases them.
func Listen(cfg Config) (*Relay, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	r := &Relay{cfg: cfg, start: time.Now(), flows: map[client]*flow{}}
	r.forward, r.back = newLink(&cfg, cfg.Rate), newLink(&cfg, cfg.ReturnRate)
	for i, addr := range cfg.Listen {
		if i > 0 && addr.Port() == 0 {
			addr = netip.AddrPortFrom(addr.Addr(), r.Addr().Port())
		}
		switch socket, err := udp.Open(addr, udp.Options{Buffer: socketBuffer}); {
		case err == nil:
			r.fronts = append(r.fronts, socket)
		case i == 0 || errors.Is(err, syscall.EADDRINUSE):
			r.close()
			return nil, err
		}
	}
	return r, nil
}

// Addr returns the first address that clients send to.
func (r *Relay) Addr() netip.AddrPort { return r.fronts[0].Addr() }

// Stats returns the totals so far.
func (r *Relay) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	return Stats{r.forward.Traffic, r.back.Traffic, len(r.flows), r.refused}
}

// Serve forwards until ctx ends, which is no error, or a listening socket breaks.
// What is queued then is dropped.
func (r *Relay) Serve(ctx context.Context) (err error) {
	r.timer = time.AfterFunc(time.Hour, func() { r.step(func(time.Duration) {}) })
	broken := make(chan error, len(r.fronts))
	for _, front := range r.fronts {
		r.readers.Go(func() {
			broken <- r.read(front, func(now time.Duration, run *udp.Run) { r.fromClient(now, front, run) })
		})
	}
	select {
	case <-ctx.Done():
	case err = <-broken:
	}
	r.close()
	r.timer.Stop()
	r.readers.Wait()
	return err
}

func (r *Relay) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	for _, front := range r.fronts {
		front.Close()
	}
	for _, f := range r.flows {
		f.socket.Close()
	}
}

func (r *Relay) read(socket udp.Socket, take func(time.Duration, *udp.Run)) error {
	return socket.Serve(func(runs []udp.Run) {
		r.step(func(now time.Duration) {
			for i := range runs {
				take(now, &runs[i])
			}
		})
	})
}

// step runs f, then does whatever is due and sets the timer.
func (r *Relay) step(f func(now time.Duration)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	now := time.Since(r.start)
	f(now)
	if now >= r.sweepAt {
		r.sweep(now)
	}
	r.timer.Reset(min(r.forward.advance(now), r.back.advance(now), r.sweepAt) - time.Since(r.start))
}

// sweep counts only what a client sends as a sign of life, so that the target
// cannot be kept sending to an address that was forged.
func (r *Relay) sweep(now time.Duration) {
	r.sweepAt = now + r.cfg.Idle/4
	for c, f := range r.flows {
		if now-f.heardAt >= r.cfg.Idle {
			f.socket.Close()
			delete(r.flows, c)
		}
	}
}

func (r *Relay) fromClient(now time.Duration, front udp.Socket, run *udp.Run) {
	c := client{run.Remote, run.Local}
	f := r.flows[c]
	if f == nil {
		f = r.admit(front, c)
	}
	for data := range run.Datagrams() {
		if f == nil {
			r.refused++
			continue
		}
		f.heardAt = now
		r.forward.arrive(now, &f.forward, copyOf(data, f.socket, f.socket.Addr(), r.cfg.Target))
	}
}

// admit returns nil if there is no room. No flow is turned out for a new one.
func (r *Relay) admit(front udp.Socket, c client) *flow {
	if len(r.flows) >= r.cfg.MaxFlows {
		return nil
	}
	socket, err := udp.Open(netip.AddrPortFrom(sourceFor(r.cfg.Target.Addr()), 0), udp.Options{Buffer: socketBuffer})
	if err != nil {
		return nil
	}
	f := &flow{socket: socket}
	r.flows[c] = f
	r.readers.Go(func() {
		_ = r.read(socket, func(now time.Duration, run *udp.Run) {
			if run.Remote != r.cfg.Target {
				return
			}
			for data := range run.Datagrams() {
				r.back.arrive(now, &f.back, copyOf(data, front, c.local, c.remote))
			}
		})
	})
	return f
}

func sourceFor(target netip.Addr) netip.Addr {
	switch {
	case target == netip.IPv6Loopback() || target == netip.AddrFrom4([4]byte{127, 0, 0, 1}):
		return target
	case target.Is4():
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

func copyOf(data []byte, via udp.Socket, from, to netip.AddrPort) datagram {
	return datagram{socket: via, run: udp.Run{Local: from, Remote: to, Data: bytes.Clone(data), SegmentSize: len(data)}}
}
