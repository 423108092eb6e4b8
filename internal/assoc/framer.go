package assoc

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// chunk is any chunk that can be encoded.
type chunk interface{ Append([]byte) []byte }

// framer turns chunks into packets: it adds the common header, and the checksum
// or the seal. It also opens the peer's sealed packets.
type framer struct {
	header wire.Header
	// session is nil until there are keys.
	session *seal.Session
	// overhead is the bytes of a packet that are not its chunks. A data packet
	// has trailer bytes more, for a FEEDBACK.
	overhead, trailer int
}

func newFramer(protected bool) framer {
	f := framer{overhead: wire.HeaderSize}
	if protected {
		f.overhead += seal.Overhead
	}
	return f
}

func (f *framer) setHeader(header wire.Header)  { f.header = header }
func (f *framer) setPeerTag(tag wire.Tag)       { f.header.Tag = tag }
func (f *framer) setKeys(session *seal.Session) { f.session = session }
func (f *framer) reserveTrailer(size int)       { f.trailer = size }

// mirrors reports whether a packet comes from the port that packets go to, and
// the reverse.
func (f *framer) mirrors(incoming wire.Header) bool {
	return incoming.Source == f.header.Destination && incoming.Destination == f.header.Source
}

func (f *framer) hasKeys() bool { return f.session != nil }

func (f *framer) keyUpdates() int {
	if f.session == nil {
		return 0
	}
	return int(f.session.Epoch())
}

// chunkRoom is the bytes of chunks that a data packet on the path can hold.
func (f *framer) chunkRoom(p *path) int { return p.mtu.usable() - f.overhead - f.trailer }

// safeRoom is like chunkRoom, for chunks that cannot be resent in parts.
func (f *framer) safeRoom(p *path) int { return p.mtu.safe() - f.overhead - f.trailer }

// begin starts a packet at the beginning of buf.
func (f *framer) begin(buf []byte) []byte {
	packet := f.header.Append(buf[:0])
	if f.session != nil {
		packet = packet[:wire.HeaderSize+wire.SealedHeaderSize]
	}
	return packet
}

// end finishes a packet. A sealed one takes the next packet number in numberSpace.
func (f *framer) end(packet []byte, numberSpace wire.PathID) []byte {
	if f.session == nil { // a sealed packet needs no checksum
		wire.SetChecksum(packet)
	}
	return f.seal(packet, numberSpace)
}

// seal is end without the checksum, for a packet that is to get a trailer.
func (f *framer) seal(packet []byte, numberSpace wire.PathID) []byte {
	if f.session == nil {
		return packet
	}
	return f.session.Seal(packet, wire.HeaderSize, numberSpace)
}

var handshakeChunks = []wire.ChunkType{wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeHandshake}

// unseal decrypts a packet in place, and returns what was sealed followed by any
// FEEDBACK. It needs keys. It fails with errStray or errForged.
func (f *framer) unseal(packet []byte, chunks wire.Chunks) (plain []byte, numberSpace wire.PathID, err error) {
	first, rest := chunks.Next()
	if slices.Contains(handshakeChunks, first.Type) { // it may merely be late
		return nil, 0, errStray
	}
	var sealed wire.Sealed
	if first.Type != wire.TypeSealed || !mayFollowSealed(rest) || sealed.Parse(first) != nil {
		return nil, 0, errForged
	}
	if plain, err = f.session.Open(packet, &sealed); err != nil {
		return nil, 0, errForged
	}
	// The FEEDBACK moves up, over the authentication tag.
	return append(plain, rest...), sealed.Path, nil
}

// mayFollowSealed reports whether chunks may stand in the clear behind a SEALED.
func mayFollowSealed(chunks wire.Chunks) bool {
	if len(chunks) == 0 {
		return true
	}
	c, rest := chunks.Next()
	return c.Type == wire.TypeFeedback && len(rest) == 0
}

// packetOf returns a finished packet in the clear.
func packetOf(header wire.Header, c chunk) []byte {
	packet := c.Append(header.Append(nil))
	wire.SetChecksum(packet)
	return packet
}
