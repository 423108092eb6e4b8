// Package seal protects packets with AES-128-GCM, under keys that a TLS 1.3
// handshake exported. docs/protocol.md gives the format and the key schedule.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// Label is the label to export the secret under (RFC 8446, 7.5).
	Label = "EXPORTER-mpsctp-v1"
	// SecretSize is how much to export: a secret for each direction.
	SecretSize = 2 * secretSize

	tagSize = 16
	// Overhead is the bytes that protection adds to a packet.
	Overhead = wire.SealedHeaderSize + tagSize

	// DefaultKeyLife is the bytes that one key protects: 2^32 blocks, which is
	// under a quarter of the limit in RFC 8446, 5.5.
	DefaultKeyLife = 1 << 36
	// packetCharge makes small packets count towards that limit too.
	packetCharge = 64
	// maxEpochsAhead is how many of the peer's keys may be missed altogether.
	maxEpochsAhead = 3
)

// The reasons that Open gives for refusing a packet.
var (
	ErrForged = errors.New("packet failed authentication")
	ErrReplay = errors.New("packet was replayed")
)

// Session seals an association's outgoing packets and opens its incoming ones.
type Session struct {
	send     *key
	keyLife  int64
	sendUsed int64

	// receive holds the newest key that the peer has used, then any that have
	// been derived in advance.
	receive  []*key
	previous *key

	spaces []numberSpace // by path id
	// These are fields so that passing them to the AEAD does not allocate.
	nonce [nonceSize]byte
	aad   [aadSize]byte
}

// numberSpace is one path's packet numbers. It outlives the path, so that a
// reused id repeats no nonce.
type numberSpace struct {
	next wire.PacketNumber
	seen replayWindow
}

// Available returns an error if the program may not use AES-GCM with nonces of its
// own, as under GODEBUG=fips140=only. NewSession then must not be called.
func Available() error {
	_, err := cipher.NewGCM(must(aes.NewCipher(make([]byte, keySize))))
	return err
}

// NewSession derives the first keys from an exported secret. Each protects
// keyLife bytes before it is replaced.
func NewSession(secret [SecretSize]byte, dialer bool, keyLife int64) *Session {
	send, receive := secret[:secretSize], secret[secretSize:]
	if !dialer {
		send, receive = receive, send
	}
	return &Session{send: newKey(send, 0), receive: []*key{newKey(receive, 0)}, keyLife: keyLife}
}

// Epoch returns the number of key updates in the sending direction.
func (s *Session) Epoch() wire.KeyEpoch { return s.send.epoch }

// Seal encrypts a packet in place, and returns it with its tag appended. The
// chunks to protect begin wire.SealedHeaderSize bytes after offset, and the
// SEALED chunk's header is written at offset. Chunks before that stay clear.
func (s *Session) Seal(packet []byte, offset int, path wire.PathID) []byte {
	packet = slices.Grow(packet, tagSize)
	start := offset + wire.SealedHeaderSize
	plain := packet[start:]
	s.sendUsed += int64(len(plain) + packetCharge)
	if s.sendUsed > s.keyLife {
		s.send, s.sendUsed = s.send.next(), int64(len(plain)+packetCharge)
	}
	space := s.numberSpace(path)
	var chunk wire.Sealed // a literal would be built aside and copied
	chunk.Path, chunk.Epoch, chunk.Number, chunk.Ciphertext = path, s.send.epoch, space.next, plain[:len(plain)+tagSize]
	space.next++ // 48 bits last nine years at a million packets a second
	chunk.PutHeader(packet[offset:])
	s.prepare(s.send, packet, &chunk)
	s.send.aead.Seal(plain[:0], s.nonce[:], plain, s.aad[:])
	return packet[:len(packet)+tagSize]
}

// Open decrypts the packet's SEALED chunk in place.
func (s *Session) Open(packet []byte, chunk *wire.Sealed) ([]byte, error) {
	if int(chunk.Path) < len(s.spaces) && s.spaces[chunk.Path].seen.has(chunk.Number) {
		return nil, ErrReplay
	}
	k := s.keyFor(chunk.Epoch)
	if k == nil {
		return nil, ErrForged
	}
	s.prepare(k, packet, chunk)
	plain, err := k.aead.Open(chunk.Ciphertext[:0], s.nonce[:], chunk.Ciphertext, s.aad[:])
	if err != nil {
		return nil, ErrForged
	}
	s.numberSpace(chunk.Path).seen.add(chunk.Number)
	if ahead := int(int16(k.epoch - s.receive[0].epoch)); ahead > 0 {
		s.previous, s.receive = s.receive[ahead-1], append([]*key(nil), s.receive[ahead:]...)
	}
	return plain, nil
}

func (s *Session) keyFor(epoch wire.KeyEpoch) *key {
	switch ahead := int(int16(epoch - s.receive[0].epoch)); {
	case ahead == -1:
		return s.previous
	case ahead < 0 || ahead > maxEpochsAhead:
		return nil
	default:
		for len(s.receive) <= ahead {
			s.receive = append(s.receive, s.receive[len(s.receive)-1].next())
		}
		return s.receive[ahead]
	}
}

func (s *Session) numberSpace(path wire.PathID) *numberSpace {
	for len(s.spaces) <= int(path) {
		s.spaces = append(s.spaces, numberSpace{})
	}
	return &s.spaces[path]
}
