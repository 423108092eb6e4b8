package netsim

import (
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// maxRelayClients bounds the sockets that a Relay opens.
const maxRelayClients = 1024

// Relay carries real UDP datagrams to one target and back, through a link that
// runs in real time. To the target it is a NAT. On Linux it carries their ECN
// field too.
type Relay struct {
	front  udp.Socket
	target netip.AddrPort
	start  time.Time
	wg     sync.WaitGroup

	mu     sync.Mutex
	sim    *Sim
	link   Duplex
	timer  *time.Timer
	backs  map[netip.AddrPort]udp.Socket // by client
	closed bool
}

// NewRelay listens on a free port of the given address, and reaches the target
// from that address.
func NewRelay(on netip.Addr, target netip.AddrPort, shape Shape, seed uint64) (*Relay, error) {
	front, err := openRelaySocket(on.Unmap())
	if err != nil {
		return nil, err
	}
	r := &Relay{front: front, target: udp.Canonical(target), start: time.Now(), sim: New(seed), backs: map[netip.AddrPort]udp.Socket{}}
	r.link = r.sim.NewDuplex(shape)
	r.timer = time.AfterFunc(time.Hour, func() { r.step(func() {}) })
	r.wg.Go(func() { r.read(front, r.fromClient) })
	return r, nil
}

// openRelaySocket asks for a large buffer, so that the link's queue is the one that
// overflows.
func openRelaySocket(on netip.Addr) (udp.Socket, error) {
	return udp.Open(netip.AddrPortFrom(on, 0), udp.Options{Buffer: 4 << 20, NoOffload: true})
}

// Addr returns the address that clients send to.
func (r *Relay) Addr() netip.AddrPort { return r.front.Addr() }

// Change alters both directions of the link.
func (r *Relay) Change(f func(*Shape)) { r.step(func() { r.link.Change(f) }) }

// Close drops what is on the link, and waits for the relay's goroutines.
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	r.timer.Stop()
	r.mu.Unlock() // closing a socket waits for its reader, which may want the lock
	err := r.front.Close()
	for _, back := range r.backs {
		err = errors.Join(err, back.Close())
	}
	r.wg.Wait()
	return err
}

// step brings the link up to the present, and then runs f.
func (r *Relay) step(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	r.sim.Run(time.Since(r.start) - r.sim.now)
	f()
	r.sim.Run(0)
	if len(r.sim.events.heap) > 0 {
		r.timer.Reset(r.sim.events.heap[0].at - r.sim.now)
	}
}

func (r *Relay) read(socket udp.Socket, carry func(*udp.Run)) {
	_ = socket.Serve(func(runs []udp.Run) {
		for i := range runs {
			r.step(func() { carry(&runs[i]) })
		}
	})
}

func (r *Relay) fromClient(in *udp.Run) {
	client := in.Remote
	back := r.backs[client]
	if back == nil {
		var err error
		if len(r.backs) == maxRelayClients {
			return
		}
		if back, err = openRelaySocket(r.Addr().Addr()); err != nil {
			return
		}
		r.backs[client] = back
		r.wg.Go(func() {
			r.read(back, func(answer *udp.Run) {
				if answer.Remote == r.target {
					r.carry(answer, r.link.Down, r.front, client)
				}
			})
		})
	}
	r.carry(in, r.link.Up, back, r.target)
}

// carry takes one datagram over a link, and then sends it from a socket.
func (r *Relay) carry(in *udp.Run, link *Link, out udp.Socket, to netip.AddrPort) {
	p := r.sim.newPacket(out.Addr(), to, in.Data)
	p.ECN = in.ECN
	p.ahead = []Stage{link, Filter(func(p *Packet) bool {
		_, _ = out.Send([]udp.Run{{Local: p.From, Remote: p.To, Data: p.Data, SegmentSize: len(p.Data), ECN: p.ECN}})
		return false
	})}
	p.Forward()
}
