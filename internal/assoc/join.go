package assoc

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// joiner is one side of the exchange that adds a path to a multipath
// association, moves it or removes it.
type joiner interface {
	// start is called when the association opens.
	start(now time.Duration)
	onJoin(in *arrival, j wire.Join) error
	onChallenge(in *arrival, c wire.Challenge)
	onUnknownRoute(in *arrival)
}

// joinKeys authenticate that exchange.
type joinKeys struct{ shared secret }

func newJoinKeys(dialer, listener wire.KeyShare) joinKeys {
	return joinKeys{shared: sha256.Sum256(slices.Concat([]byte("mpsctp join"), dialer[:], listener[:]))}
}

func (k *joinKeys) sign(j wire.Join) wire.Join {
	j.MAC = k.shared.sign(signedPart(j))
	return j
}

func (k *joinKeys) verify(j wire.Join) bool { return k.shared.verify(j.MAC[:], signedPart(j)) }

// signedPart is the bytes that a JOIN's MAC covers: the chunk up to the MAC.
func signedPart(j wire.Join) []byte {
	b := j.Append(nil)
	return b[:len(b)-macSize]
}

const (
	tokenLife = 10 * time.Second
	stampSize = 8
)

// tokenSigner issues a listener's tokens, and knows them again.
type tokenSigner struct{ key secret }

// issue returns what a dialer must repeat to show that it receives on a route.
func (k *tokenSigner) issue(now time.Duration, on Route) (token wire.Token) {
	be.PutUint64(token[:], uint64(now))
	mac := k.key.sign(token[:stampSize], appendRoute(nil, on))
	copy(token[stampSize:], mac[:])
	return token
}

// verify returns the age of a token that is good for a route.
func (k *tokenSigner) verify(now time.Duration, on Route, token wire.Token) (age time.Duration, ok bool) {
	stamp, mac := token[:stampSize], token[stampSize:]
	age = now - time.Duration(be.Uint64(stamp))
	return age, k.key.verify(mac, stamp, appendRoute(nil, on)) && age <= tokenLife
}
