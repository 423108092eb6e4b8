package assoc

import (
	"crypto/sha256"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A listener that has restarted has lost its associations' keys, so its ABORT is
// in the clear. It proves itself with a token that it can derive again, and whose
// digest was in its INIT ACK (compare RFC 9000, 10.3).

// ResetKey derives a listener's tokens. It must outlive the process, and no two
// listeners that run at the same time may share it: each would give away the
// other's tokens.
type ResetKey secret

// token returns the one for the association whose incoming packets have a header.
// The ports make it harder to collect tokens in advance than the tag alone would.
func (k *ResetKey) token(incoming wire.Header) wire.MAC {
	return (*secret)(k).sign(incoming.Append(nil))
}

func digestOf(token []byte) wire.ResetDigest {
	sum := sha256.Sum256(token)
	return wire.ResetDigest(sum[:])
}

// reset returns the answer to a sealed packet that belongs to no association.
func (k *ResetKey) reset(incoming wire.Header) wire.Report {
	token := k.token(incoming)
	abort := wire.NewAbort(wire.CauseStatelessReset, token[:])
	abort.Reflected = true
	return abort
}

// isResetBy reports whether a chunk is a stateless reset from the sender of h.
func (h hello) isResetBy(c wire.Chunk) bool {
	var abort wire.Report
	if c.Type != wire.TypeAbort || !h.has(wire.SendsResets) || abort.Parse(c) != nil {
		return false
	}
	for cause, token := range abort.Causes.All() {
		return cause == wire.CauseStatelessReset && digestOf(token) == h.Multipath.ResetDigest
	}
	return false
}
