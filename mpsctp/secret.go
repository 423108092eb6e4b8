package mpsctp

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
)

const leastSecretBits = 128

var errWrongSecret = errors.New("wrong secret: the two sides do not have the same one")

// NewSecret returns a random secret for [SecretTLS]: 26 letters and digits.
func NewSecret() string { return rand.Text() }

// SecretTLS returns a [Config.TLS], for dialling or listening, that admits only
// peers with the same secret.
//
// The secret must be random, as from [NewSecret]: anyone who can reach a listener
// can test guesses offline. One that is too short to hold 128 bits is refused.
func SecretTLS(secret string) (*tls.Config, error) {
	secret = strings.TrimSpace(secret)
	if secretBits(secret) < leastSecretBits {
		return nil, fmt.Errorf("the secret is too short or too plain: it needs %d random bits, as in 26 letters and digits or 32 hex digits", leastSecretBits)
	}
	seed, err := hkdf.Key(sha256.New, []byte(secret), nil, "mpsctp shared secret v1", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	// Both sides derive the same key pair, and prove to each other that they have it.
	private := ed25519.NewKeyFromSeed(seed)
	public := private.Public().(ed25519.PublicKey)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:         tls.VersionTLS13,
		Certificates:       []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		ClientAuth:         tls.RequireAnyClientCert,
		InsecureSkipVerify: true, // there is no name or chain; the key is what counts
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 || !public.Equal(state.PeerCertificates[0].PublicKey) {
				return errWrongSecret
			}
			return nil
		},
	}, nil
}

// sharesSecret reports whether both sides' certificates are SecretTLS's for one secret.
// No other certificate lacks an expiry date.
func sharesSecret(own *tls.Certificate, peers []*x509.Certificate) bool {
	private, ok := own.PrivateKey.(ed25519.PrivateKey)
	return ok && len(peers) > 0 && peers[0].NotAfter.IsZero() && private.Public().(ed25519.PublicKey).Equal(peers[0].PublicKey)
}

// secretBits returns the most that a secret can hold, in the smallest of the
// usual alphabets that spells it.
func secretBits(secret string) float64 {
	// Fewer than one in a billion random secrets of 128 bits has fewer distinct
	// symbols than this.
	const leastDistinct = 6
	symbols := []rune(secret)
	if len(slices.Compact(slices.Sorted(slices.Values(symbols)))) < leastDistinct {
		return 0
	}
	spelledIn := func(alphabet string) bool {
		return strings.Trim(secret, alphabet) == "" || strings.Trim(secret, strings.ToUpper(alphabet)) == ""
	}
	size := 64.0
	switch {
	case spelledIn("0123456789"):
		size = 10
	case spelledIn("0123456789abcdef"):
		size = 16
	case spelledIn("0123456789abcdefghijklmnopqrstuvwxyz"):
		size = 32 // as base 32 may be
	}
	return float64(len(symbols)) * math.Log2(size)
}
