package emulator

import (
	"fmt"
	"net/netip"
)

// Link n, from 1, joins the client's 10.77.n.1 to the server's 10.77.0.1, or in a
// parallel topology to its 10.77.n.2. Behind a NAT, the client is 10.77.(100+n).1.
const natOffset = 100

func address(subnet, host byte) [4]byte { return [4]byte{10, 77, subnet, host} }

// link is a Link under way. The network's lock guards it.
type link struct {
	network *Network
	number  byte
	// up leads to the server. The data takes either up or down.
	up, down, data *direction
	nat            *nat // or nil
	silent         bool
	// flows has the client's ports that have been seen, and whether they are blocked.
	flows map[clientPort]bool
}

type clientPort struct {
	protocol byte
	port     [2]byte
}

// passes notes the flow of a packet, which has the client's port at an offset.
func (l *link) passes(p packet, portAt int) bool {
	if len(p.payload()) < portAt+2 {
		return true
	}
	f := clientPort{p.protocol(), [2]byte(p.payload()[portAt:])}
	blocked := l.flows[f]
	l.flows[f] = blocked
	return !blocked
}

func (l *link) device() string      { return fmt.Sprint("wan", l.number) }
func (l *link) clientAddr() [4]byte { return address(l.number, 1) }

func (l *link) publicAddr() [4]byte {
	if l.nat != nil {
		return l.nat.outside
	}
	return l.clientAddr()
}

func (l *link) serverAddr() [4]byte {
	if l.network.Parallel {
		return address(l.number, 2)
	}
	return address(0, 1)
}

// plugIn does what DHCP would: an address, and a route that differs from the
// other links' only in its metric. There is no policy routing.
func (l *link) plugIn() error {
	return l.network.Client.ip(
		fmt.Sprintf("link set %s up", l.device()),
		fmt.Sprintf("addr replace %v/24 dev %s", netip.AddrFrom4(l.clientAddr()), l.device()),
		fmt.Sprintf("route replace 10.77.0.0/24 dev %s metric %d", l.device(), 100*int(l.number)),
	)
}

// fromClient drops what a provider would, such as another link's source address.
func (l *link) fromClient(p packet) {
	l.up.offered += int64(len(p))
	belongs := [4]byte(p.source()) == l.clientAddr() && [4]byte(p.destination()) == l.serverAddr()
	if belongs && !l.silent && l.passes(p, 0) && (l.nat == nil || l.nat.leave(p)) {
		l.up.send(l.network.now(), p)
	}
}

func (l *link) fromServer(p packet) {
	l.down.offered += int64(len(p))
	belongs := [4]byte(p.source()) == l.serverAddr()
	if belongs && !l.silent && (l.nat == nil || l.nat.enter(p)) && l.passes(p, 2) {
		l.down.send(l.network.now(), p)
	}
}
