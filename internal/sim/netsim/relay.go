package netsim

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

// maxRelayClients bounds the sockets that a Relay opens.
const maxRelayClients = 1024

// Relay carries real UDP datagrams to one target and back, through a link that
// runs in real time. To the target it is a NAT.
type Relay struct {
	front  *net.UDPConn
	target netip.AddrPort
	start  time.Time
	wg     sync.WaitGroup

	mu     sync.Mutex
	sim    *Sim
	link   Duplex
	timer  *time.Timer
	backs  map[netip.AddrPort]*net.UDPConn // by client
	closed bool
}

// NewRelay listens on a free port of the given address.
func NewRelay(on netip.Addr, target netip.AddrPort, shape Shape, seed uint64) (*Relay, error) {
	front, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(on, 0)))
	if err != nil {
		return nil, err
	}
	r := &Relay{front: front, target: target, start: time.Now(), sim: New(seed), backs: map[netip.AddrPort]*net.UDPConn{}}
	r.link = r.sim.NewDuplex(shape)
	r.timer = time.AfterFunc(time.Hour, func() { r.step(func() {}) })
	r.wg.Go(func() { r.read(front, r.fromClient) })
	return r, nil
}

// Addr returns the address that clients send to.
func (r *Relay) Addr() netip.AddrPort { return r.front.LocalAddr().(*net.UDPAddr).AddrPort() }

// Change alters both directions of the link.
func (r *Relay) Change(f func(*Shape)) { r.step(func() { r.link.Change(f) }) }

// Close drops what is on the link, and waits for the relay's goroutines.
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	r.timer.Stop()
	err := r.front.Close()
	for _, back := range r.backs {
		err = errors.Join(err, back.Close())
	}
	r.mu.Unlock()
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

func (r *Relay) read(conn *net.UDPConn, carry func(from netip.AddrPort, data []byte)) {
	_ = conn.SetReadBuffer(4 << 20) // so that the link's queue is the one that overflows
	buf := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			r.step(func() { carry(from, buf[:n]) })
		}
	}
}

func (r *Relay) fromClient(client netip.AddrPort, data []byte) {
	back := r.backs[client]
	if back == nil {
		var err error
		if len(r.backs) == maxRelayClients {
			return
		}
		if back, err = net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(r.target)); err != nil {
			return
		}
		r.backs[client] = back
		r.wg.Go(func() {
			r.read(back, func(_ netip.AddrPort, data []byte) {
				r.carry(r.link.Down, data, func(b []byte) { _, _ = r.front.WriteToUDPAddrPort(b, client) })
			})
		})
	}
	r.carry(r.link.Up, data, func(b []byte) { _, _ = back.Write(b) })
}

func (r *Relay) carry(link *Link, data []byte, send func([]byte)) {
	p := r.sim.newPacket(netip.AddrPort{}, r.target, data)
	p.ahead = []Stage{link, Filter(func(p *Packet) bool {
		send(p.Data)
		return false
	})}
	p.Forward()
}
