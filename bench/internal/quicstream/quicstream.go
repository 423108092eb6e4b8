// Package quicstream sets up one stream of quic-go, in the same way for every benchmark.
package quicstream

import (
	"context"
	"crypto/tls"
	"net"

	"github.com/quic-go/quic-go"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Config has windows that do not limit a transfer.
var Config = &quic.Config{MaxStreamReceiveWindow: 64 << 20, MaxConnectionReceiveWindow: 64 << 20}

// TLS returns the configuration for either end.
func TLS(secret string) (*tls.Config, error) {
	cfg, err := mpsctp.SecretTLS(secret)
	if err == nil {
		cfg.NextProtos = []string{"bench"}
	}
	return cfg, err
}

// Stream is a net.Conn.
type Stream struct {
	*quic.Stream
	Conn *quic.Conn
}

// LocalAddr implements net.Conn.
func (s Stream) LocalAddr() net.Addr { return s.Conn.LocalAddr() }

// RemoteAddr implements net.Conn.
func (s Stream) RemoteAddr() net.Addr { return s.Conn.RemoteAddr() }

// Open returns the dialer's end.
func Open(conn *quic.Conn) (Stream, error) {
	stream, err := conn.OpenStream()
	if err == nil {
		_, err = stream.Write([]byte{0}) // the peer sees a stream once it has data
	}
	return Stream{stream, conn}, err
}

// Accept returns the listener's end of the next connection's stream.
func Accept(l *quic.Listener) (Stream, error) {
	conn, err := l.Accept(context.Background())
	if err != nil {
		return Stream{}, err
	}
	stream, err := conn.AcceptStream(context.Background())
	if err == nil {
		_, err = stream.Read(make([]byte, 1))
	}
	return Stream{stream, conn}, err
}
