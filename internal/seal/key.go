package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	secretSize = 32
	keySize    = 16
	nonceSize  = 12
	// The associated data is the ports and the tag, then the SEALED header.
	portsAndTagSize = 8
	aadSize         = portsAndTagSize + wire.SealedHeaderSize
)

// key is one direction's protection for one epoch.
type key struct {
	epoch wire.KeyEpoch
	aead  cipher.AEAD
	iv    [nonceSize]byte
	// nextSecret is kept in place of this epoch's, which is then forgotten.
	nextSecret []byte
}

func newKey(secret []byte, epoch wire.KeyEpoch) *key {
	expand := func(label string, size int) []byte { return must(hkdf.Expand(sha256.New, secret, label, size)) }
	return &key{
		epoch:      epoch,
		aead:       must(cipher.NewGCM(must(aes.NewCipher(expand("mpsctp key", keySize))))),
		iv:         [nonceSize]byte(expand("mpsctp iv", nonceSize)),
		nextSecret: expand("mpsctp next", secretSize),
	}
}

func (k *key) next() *key { return newKey(k.nextSecret, k.epoch+1) }

// prepare sets the nonce and the associated data for a packet.
func (s *Session) prepare(k *key, packet []byte, chunk *wire.Sealed) {
	be := binary.BigEndian
	be.PutUint32(s.nonce[:], be.Uint32(k.iv[:])^uint32(chunk.Path))
	be.PutUint64(s.nonce[4:], be.Uint64(k.iv[4:])^uint64(chunk.Number))
	copy(s.aad[:portsAndTagSize], packet)
	chunk.PutHeader(s.aad[portsAndTagSize:])
}

// must is for calls that fail only on a wrong size, and the sizes are constants.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
