package mpsctp

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"os"
	"strconv"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// resetKey returns the key for a listener's stateless resets, or nil if it has no
// use for one. Listeners that share a certificate must not share this key, so it
// is tied to the host's name, and the listener's addresses and id.
//
// Without a private key that can be read, it is random. A peer whose connection
// this process has forgotten is then still reset, but not one from before a restart.
func resetKey(cfg *tls.Config, serverID int, sockets []udp.Socket) *assoc.ResetKey {
	if cfg == nil {
		return nil
	}
	var key assoc.ResetKey
	rand.Read(key[:])
	host, err := os.Hostname()
	if err != nil || len(cfg.Certificates) == 0 {
		return &key
	}
	private, err := x509.MarshalPKCS8PrivateKey(cfg.Certificates[0].PrivateKey)
	if err != nil {
		return &key
	}
	info := "mpsctp reset key v1 " + host
	for _, socket := range sockets {
		info += " " + socket.Addr().String()
	}
	if serverID != 0 {
		info += " server " + strconv.Itoa(serverID)
	}
	if derived, err := hkdf.Key(sha256.New, private, nil, info, len(key)); err == nil {
		key = assoc.ResetKey(derived)
	}
	return &key
}
