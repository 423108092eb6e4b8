package assoc

import (
	"crypto/sha256"
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

var errKeysDiffer = errors.New("the two sides have different keys: the negotiation was altered on the way")

// Securing reports whether the association is waiting for the TLS handshake. That runs
// beside the four-way handshake, and a dialer sends nothing until it has begun.
func (a *Association) Securing() bool { return a.cfg.Protected && a.state < open }

// WriteHandshake sends bytes of the TLS handshake.
func (a *Association) WriteHandshake(now time.Duration, b []byte) error {
	if !a.Securing() {
		return a.err
	}
	err := a.crypto.write(now, b)
	if a.Dialer() && a.state == connecting && a.handshake.awaitsHello() {
		a.handshake.offerHello(now, a.crypto.outgoing)
	}
	return err
}

// ReadHandshake takes bytes of the TLS handshake, or returns stream.ErrWouldBlock.
func (a *Association) ReadHandshake(b []byte) (int, error) {
	switch n := a.crypto.read(b); {
	case n > 0:
		return n, nil
	case a.state == closed:
		return 0, a.err
	}
	return 0, stream.ErrWouldBlock
}

// Binding returns the context to export the keys with. It covers both hellos, so
// keys agree only if nothing in them was altered on the way. The peer must be Proven.
func (a *Association) Binding() []byte {
	dialer, listener := a.handshake.ordered()
	// In multipath mode the standard parameters have no effect.
	dialer.Offer, listener.Offer = wire.Offer{Multipath: dialer.Multipath}, wire.Offer{Multipath: listener.Multipath}
	sum := sha256.Sum256(listener.init(true).Append(dialer.init(false).Append(nil)))
	return sum[:]
}

// SetKeys takes the secret of a finished TLS handshake. The association opens when
// a packet shows that the peer has the same.
func (a *Association) SetKeys(now time.Duration, secret [seal.SecretSize]byte) {
	if a.state == securing {
		a.framer.setKeys(seal.NewSession(secret, a.Dialer(), a.cfg.KeyLife))
		a.crypto.onKeys(now)
		a.receiveHeld(now)
	}
}

// FailHandshake ends the association over a TLS error. The peer is told the
// reason, in the clear.
func (a *Association) FailHandshake(err error, reason string) {
	a.abort(authenticationFailure(err, reason))
}

func (a *Association) onHandshake(in *arrival, c wire.Chunk) error {
	var h wire.Handshake
	switch err := h.Parse(c); {
	case err != nil:
		return err
	case !a.cfg.Protected:
		return errStop
	case a.confirmed || a.state == connecting || a.Dialer() && !a.fromListener(in) && !a.crypto.doubted:
		return nil
	}
	return a.crypto.onChunk(in, h)
}

// unseal returns the chunks of a packet that may be acted on. Until the
// handshakes are confirmed, those in the clear may, but they can only be handshakes.
func (a *Association) unseal(in *arrival, packet []byte, chunks wire.Chunks) (wire.Chunks, error) {
	switch first, _ := chunks.Next(); {
	case first.Type != wire.TypeSealed && !a.confirmed:
		return chunks, nil
	case !a.framer.hasKeys():
		return nil, errStop
	case first.Type != wire.TypeSealed && a.handshake.peer.isResetBy(first):
		a.onPeerGone(errForgotten)
		return nil, errStop
	}
	plain, numberSpace, err := a.framer.unseal(packet, chunks)
	if err != nil {
		return nil, err
	}
	in.numberSpace, in.sealed = numberSpace, true
	return wire.ParseChunks(plain)
}
