package wire

import "net/netip"

// Version is the newest version of the multipath extension. Two peers speak
// the lower of theirs.
const Version = 4

// SmallPacketsVersion is the first in which chunks may be resent in small parts.
const SmallPacketsVersion = 2

// EarlyVersion is the first in which a listener may admit a dialer at its INIT.
const EarlyVersion = 3

// TermsVersion is the first with a link's terms in JOIN, and with Marks.
const TermsVersion = 4

const (
	multipathMagic     = 0x4D505343 // "MPSC"
	multipathFixedSize = 32
	// AddrPortSize is the size of an encoded address and UDP port.
	AddrPortSize = 18
)

// MultipathFlags are the options of a multipath offer. Unknown ones are ignored.
type MultipathFlags uint8

// The options of a multipath offer.
const (
	// Protected demands packet protection.
	Protected MultipathFlags = 0x01
	// Dialing marks a sender that has sent an INIT of its own.
	Dialing MultipathFlags = 0x02
	// BackupPath marks the path that the INIT travels on as a backup.
	BackupPath MultipathFlags = 0x04
	// Echoes says that the sender understands FEEDBACK and ECHO, in version 1.
	Echoes MultipathFlags = 0x08
	// TakesResets says that a dialer understands stateless resets.
	TakesResets MultipathFlags = 0x10
	// SendsResets says that a listener's offer ends with a ResetDigest. It may be
	// set only in answer to TakesResets.
	SendsResets MultipathFlags = 0x20
	// Signals says that the sender understands stream signals, and backlogs that
	// last, grant or cancel.
	Signals MultipathFlags = 0x40
	// CountsECN says that the sender understands ECN COUNTS.
	CountsECN MultipathFlags = 0x80
)

// KeyShare is one side's half of the key that authenticates joins.
type KeyShare [16]byte

// ResetDigest is the start of the SHA-256 of the token in a stateless reset.
type ResetDigest [16]byte

// Multipath is the parameter that offers the multipath extension.
type Multipath struct {
	Version uint8
	Flags   MultipathFlags
	// Path is the path that the INIT travels on.
	Path PathID
	// MaxPaths is one more than the highest path id that the sender accepts.
	MaxPaths       uint8
	MaxMessageSize uint32
	// StreamWindow is the value that holds until the first PATH SACK.
	StreamWindow uint32
	Key          KeyShare
	// Addresses are further places where a listener can be reached.
	Addresses   []netip.AddrPort
	ResetDigest ResetDigest
}

func (m *Multipath) append(b []byte) []byte {
	b = be.AppendUint32(b, multipathMagic)
	b = append(b, m.Version, byte(m.Flags), byte(m.Path), m.MaxPaths)
	b = be.AppendUint32(b, m.MaxMessageSize)
	b = be.AppendUint32(b, m.StreamWindow)
	b = append(b, m.Key[:]...)
	b = append(b, byte(len(m.Addresses)))
	for _, addr := range m.Addresses {
		b = AppendAddrPort(b, addr)
	}
	if m.Flags&SendsResets != 0 {
		b = append(b, m.ResetDigest[:]...)
	}
	return b
}

// parseMultipath returns nil for anything else that uses the same unregistered
// type. It ignores trailing bytes, which are left to later versions.
func parseMultipath(v []byte) *Multipath {
	if len(v) <= multipathFixedSize || be.Uint32(v) != multipathMagic || v[4] == 0 || v[7] == 0 {
		return nil
	}
	m := &Multipath{
		Version:        v[4],
		Flags:          MultipathFlags(v[5]),
		Path:           PathID(v[6]),
		MaxPaths:       v[7],
		MaxMessageSize: be.Uint32(v[8:]),
		StreamWindow:   be.Uint32(v[12:]),
		Key:            KeyShare(v[16:]),
	}
	count, list := int(v[multipathFixedSize]), v[multipathFixedSize+1:]
	if len(list) < count*AddrPortSize {
		return nil
	}
	if m.Flags&SendsResets != 0 && copy(m.ResetDigest[:], list[count*AddrPortSize:]) < len(m.ResetDigest) {
		return nil
	}
	for i := range min(count, MaxAddresses) {
		m.Addresses = append(m.Addresses, ParseAddrPort(list[i*AddrPortSize:]))
	}
	return m
}

// AppendAddrPort appends an address in IPv6 form, without its zone, and a port.
func AppendAddrPort(b []byte, addr netip.AddrPort) []byte {
	ip := addr.Addr().As16()
	return be.AppendUint16(append(b, ip[:]...), addr.Port())
}

// ParseAddrPort decodes the first AddrPortSize bytes of b.
func ParseAddrPort(b []byte) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(b)).Unmap(), be.Uint16(b[16:]))
}
