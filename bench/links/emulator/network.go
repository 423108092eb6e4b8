package emulator

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"
)

// Config describes a Network.
type Config struct {
	Topology
	// Seed fixes the sources of loss and jitter.
	Seed uint64
	// Download says that the data goes from the server to the client.
	Download bool
	// MPTCP tells the kernel's path manager of the links.
	MPTCP bool
}

// Network is the two hosts and their links. It reaches nothing else.
type Network struct {
	Config
	Client, Server *Host

	// epoch is the time zero of the queues, at which the traces begin.
	epoch   time.Time
	devices []*os.File
	readers sync.WaitGroup
	mu      sync.Mutex
	links   []*link
}

// New makes the hosts, and starts to carry their packets.
func New(cfg Config) (*Network, error) {
	n := &Network{Config: cfg}
	for i, l := range cfg.Links {
		n.addLink(byte(i+1), l)
	}
	if err := n.start(); err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

func (n *Network) addLink(number byte, spec Link) {
	random := func(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(n.Seed, 2*uint64(number)+stream)) }
	l := &link{network: n, number: number, flows: map[clientPort]bool{}, data: newDirection(spec, random(0))}
	l.up, l.down = l.data, newDirection(spec.returning(), random(1))
	if n.Download {
		l.up, l.down = l.down, l.up
	}
	if n.Shared && number > 1 {
		l.up.queue, l.down.queue = n.links[0].up.queue, n.links[0].down.queue
	}
	if spec.NAT {
		l.nat = newNAT(l.clientAddr(), address(natOffset+number, 1))
	}
	n.links = append(n.links, l)
}

func (n *Network) start() (err error) {
	if n.Client, err = newHost(); err != nil {
		return err
	}
	if n.Server, err = newHost(); err != nil {
		return err
	}
	server, err := n.addDevice(n.Server, "eth0")
	if err != nil {
		return err
	}
	clients := make([]*os.File, len(n.links))
	for i, l := range n.links {
		if clients[i], err = n.addDevice(n.Client, l.device()); err != nil {
			return err
		}
	}
	if err := n.configure(); err != nil {
		return err
	}

	n.epoch = time.Now()
	n.readers.Go(func() { n.read(server, n.fromServer) })
	for i, l := range n.links {
		n.readers.Go(func() { n.read(clients[i], l.fromClient) })
		go l.up.deliver(server, n.epoch)
		go l.down.deliver(clients[i], n.epoch)
	}
	return nil
}

// addDevice gives a host an interface, and returns its far end.
func (n *Network) addDevice(h *Host, name string) (*os.File, error) {
	device, err := h.openTUN(name)
	if err != nil {
		return nil, err
	}
	n.devices = append(n.devices, device)
	return device, h.ip(fmt.Sprintf("link set %s txqueuelen 10000 addrgenmode none", name))
}

func (n *Network) configure() error {
	for _, l := range n.links {
		if err := l.plugIn(); err != nil {
			return err
		}
	}
	client, server := []string{"link set lo up"}, []string{"link set lo up", "link set eth0 up"}
	for _, addr := range n.ServerAddrs() {
		server = append(server, fmt.Sprintf("addr add %v/32 dev eth0", addr))
	}
	server = append(server, "route add 10.77.0.0/16 dev eth0")
	if err := cmp.Or(n.Client.ip(client...), n.Server.ip(server...)); err != nil || !n.MPTCP {
		return err
	}
	return n.configureMPTCP()
}

// configureMPTCP has the server announce its further addresses if it has any,
// and otherwise the client open a subflow from each of its own.
func (n *Network) configureMPTCP() error {
	const limits = "mptcp limits set subflows 8 add_addr_accepted 8"
	client, server := []string{limits}, []string{limits}
	for _, addr := range n.ServerAddrs()[1:] {
		server = append(server, fmt.Sprintf("mptcp endpoint add %v signal", addr))
	}
	if !n.Parallel {
		for _, l := range n.links {
			client = append(client, fmt.Sprintf("mptcp endpoint add %v dev %s subflow", netip.AddrFrom4(l.clientAddr()), l.device()))
		}
	}
	return cmp.Or(n.Client.ip(client...), n.Server.ip(server...))
}

// ServerAddrs returns the addresses that the client can dial.
func (n *Network) ServerAddrs() (addrs []netip.Addr) {
	for _, l := range n.links {
		addrs = append(addrs, netip.AddrFrom4(l.serverAddr()))
	}
	return slices.Compact(addrs)
}

func (n *Network) now() time.Duration { return time.Since(n.epoch) }

// read passes on the packets that a host sends, until the device closes.
func (n *Network) read(device *os.File, carry func(packet)) {
	buf := make(packet, 1<<16)
	for {
		size, err := device.Read(buf)
		if err != nil {
			return
		}
		if p := slices.Clone(buf[:size]); p.valid() {
			n.mu.Lock()
			carry(p)
			n.mu.Unlock()
		}
	}
}

func (n *Network) fromServer(p packet) {
	for _, l := range n.links {
		if [4]byte(p.destination()) == l.publicAddr() {
			l.fromServer(p)
			return
		}
	}
}

// Play brings the links' events about. It returns after the last, or with ctx.
func (n *Network) Play(ctx context.Context) error {
	type cue struct {
		Event
		link *link
	}
	var cues []cue
	for i, l := range n.links {
		for _, e := range n.Links[i].Events {
			cues = append(cues, cue{e, l})
		}
	}
	slices.SortStableFunc(cues, func(a, b cue) int { return cmp.Compare(a.At, b.At) })
	start := time.Now()
	for _, c := range cues {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(c.At - time.Since(start)):
		}
		if err := c.Do(c.link); err != nil {
			return fmt.Errorf("the event at %v: %w", c.At, err)
		}
	}
	return nil
}

// Stats describe the direction of the data.
type Stats struct {
	// Sent is the bytes of the host's IP packets, whether or not they arrived.
	Sent int64
	// Queues has an entry for each link, or one for all if they are Shared.
	Queues []QueueStats
}

// Stats returns the totals so far.
func (n *Network) Stats() (s Stats) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, l := range n.links {
		s.Sent += l.data.offered
		if i == 0 || !n.Shared {
			s.Queues = append(s.Queues, l.data.queue.QueueStats)
		}
	}
	return s
}

// Close removes the links. The hosts go with the last of their processes.
func (n *Network) Close() {
	for _, device := range n.devices {
		device.Close()
	}
	n.readers.Wait()
	for _, l := range n.links {
		close(l.up.inFlight)
		close(l.down.inFlight)
	}
	n.Client.close()
	n.Server.close()
}
