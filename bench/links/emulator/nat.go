package emulator

import "encoding/binary"

type port [2]byte

// flow is a connection as one side of a NAT sees it.
type flow struct {
	protocol         byte
	port, remotePort port
	remote           [4]byte
}

// nat is a symmetric NAT: each flow gets a port, and nothing comes in unasked.
type nat struct {
	inside, outside [4]byte
	outward, inward map[flow]port
	lastPort        uint16
}

func newNAT(inside, outside [4]byte) *nat {
	return &nat{inside: inside, outside: outside, outward: map[flow]port{}, inward: map[flow]port{}, lastPort: 20000}
}

func (n *nat) forget() {
	clear(n.outward)
	clear(n.inward)
}

// leave rewrites a packet's source, and reports whether it may pass.
func (n *nat) leave(p packet) bool {
	if !hasPorts(p) {
		return false
	}
	from, to := p.payload()[0:2], p.payload()[2:4]
	f := flow{p.protocol(), port(from), port(to), [4]byte(p.destination())}
	mapped, known := n.outward[f]
	if !known {
		n.lastPort++
		binary.BigEndian.PutUint16(mapped[:], n.lastPort)
		n.outward[f], n.inward[flow{f.protocol, mapped, f.remotePort, f.remote}] = mapped, f.port
	}
	translate(p, p.source(), from, n.outside, mapped)
	return true
}

// enter rewrites a packet's destination, and reports whether it may pass.
func (n *nat) enter(p packet) bool {
	if !hasPorts(p) {
		return false
	}
	from, to := p.payload()[0:2], p.payload()[2:4]
	original, known := n.inward[flow{p.protocol(), port(to), port(from), [4]byte(p.source())}]
	if known {
		translate(p, p.destination(), to, n.inside, original)
	}
	return known
}

func hasPorts(p packet) bool {
	const udpHeader, tcpHeader = 8, 20
	size := len(p.payload())
	return !p.isFragment() && (p.protocol() == protoUDP && size >= udpHeader || p.protocol() == protoTCP && size >= tcpHeader)
}

func translate(p packet, addrField, portField []byte, addr [4]byte, to port) {
	if p.protocol() == protoTCP {
		checksum := p.payload()[16:18]
		rewrite(addrField, addr[:], p.checksum(), checksum)
		rewrite(portField, to[:], checksum)
		return
	}
	clear(p.payload()[6:8]) // Over IPv4, UDP may go without a checksum.
	rewrite(addrField, addr[:], p.checksum())
	rewrite(portField, to[:])
}
