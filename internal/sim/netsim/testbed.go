package netsim

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
)

// Testbed is the usual network: a client with an address on each of its links,
// and a server with one.
type Testbed struct {
	*Sim
	Links []Duplex
	pairs uint16
}

// ServerIP is the address of a Testbed's server.
var ServerIP = netip.MustParseAddr("198.51.100.1")

// ClientIP returns the address of a Testbed's client on a link.
func ClientIP(link int) netip.Addr { return netip.AddrFrom4([4]byte{10, byte(link), 0, 2}) }

// NewTestbed returns a network with a link of each shape.
func NewTestbed(seed uint64, shapes ...Shape) *Testbed {
	t := &Testbed{Sim: New(seed)}
	for _, shape := range shapes {
		t.AddLink(t.NewDuplex(shape))
	}
	return t
}

// AddLink gives the client another address, which reaches the server through
// link and then through the others, which further addresses may share.
func (t *Testbed) AddLink(link Duplex, beyond ...Duplex) {
	up, down := []Stage{link.Up}, []Stage{link.Down}
	for _, d := range beyond {
		up, down = append(up, d.Up), append([]Stage{d.Down}, down...)
	}
	client := ClientIP(len(t.Links))
	t.Route(client, ServerIP, up...)
	t.Route(ServerIP, client, down...)
	t.Links = append(t.Links, link)
}

// Pair is the two ends of an association. Server is nil until it is accepted.
type Pair struct {
	Client, Server *Endpoint
	Listener       *Listener
	// Locals and Remote are the addresses that were dialled from and to.
	Locals []assoc.Local
	Remote netip.AddrPort

	sim      *Sim
	onAccept []func(*Endpoint)
}

// Dial starts an association over the given links, or over all if none are
// given. Each Pair has ports of its own.
func (t *Testbed) Dial(client, server assoc.Config, links ...int) (*Pair, error) {
	if len(links) == 0 {
		for i := range t.Links {
			links = append(links, i)
		}
	}
	var paths []Addresses
	for _, i := range links {
		paths = append(paths, Addresses{ClientIP(i), ServerIP})
	}
	return t.DialBetween(client, server, paths)
}

// Addresses are the ends of a path.
type Addresses struct{ Client, Server netip.Addr }

// DialBetween is Dial for paths that the caller has routed. It dials ServerIP,
// and the server announces any others.
func (t *Testbed) DialBetween(client, server assoc.Config, paths []Addresses) (*Pair, error) {
	t.pairs++
	p := &Pair{sim: t.Sim, Remote: netip.AddrPortFrom(ServerIP, 9000+t.pairs)}
	remotes := []netip.AddrPort{p.Remote}
	for _, path := range paths {
		local := netip.AddrPortFrom(path.Client, 40000+t.pairs)
		if !slices.ContainsFunc(p.Locals, func(l assoc.Local) bool { return l.Addr == local }) {
			p.Locals = append(p.Locals, assoc.Local{Addr: local})
		}
		if path.Server != ServerIP {
			remotes = append(remotes, netip.AddrPortFrom(path.Server, p.Remote.Port()))
			server.Announce = remotes
		}
	}
	p.Listener = t.Listen(server, p.accept, remotes...)
	var err error
	p.Client, err = t.Sim.Dial(client, p.Locals, p.Remote)
	return p, err
}

func (p *Pair) accept(e *Endpoint) {
	if p.Server == nil {
		p.Server = e
		for _, f := range p.onAccept {
			f(e)
		}
	}
}

// OnAccept calls f with the server's end, as soon as there is one.
func (p *Pair) OnAccept(f func(*Endpoint)) {
	if p.Server != nil {
		f(p.Server)
	} else {
		p.onAccept = append(p.onAccept, f)
	}
}

// Open runs the network until both ends have opened.
func (p *Pair) Open() error {
	opened := func() bool { return p.Client.Opened() && p.Server != nil && p.Server.Opened() }
	p.sim.RunUntil(func() bool { return opened() || p.Client.Closed() }, time.Hour)
	if opened() {
		return nil
	}
	return errors.Join(errors.New("the association did not open"), p.Client.Err())
}

// Upload starts a flow from the client.
func (p *Pair) Upload(size int64) *Flow {
	f := &Flow{Size: size}
	f.From(p.Client)
	p.OnAccept(f.To)
	return f
}

// Download starts a flow from the server.
func (p *Pair) Download(size int64) *Flow {
	f := &Flow{Size: size}
	p.OnAccept(f.From)
	f.To(p.Client)
	return f
}

// Goodput lets d pass, and returns the rate at which a flow arrived meanwhile.
func (s *Sim) Goodput(f *Flow, d time.Duration) BitRate {
	before := f.Received
	s.Run(d)
	return RateOf(f.Received-before, d)
}
