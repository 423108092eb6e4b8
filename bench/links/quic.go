package main

import (
	"context"
	"crypto/tls"
	"net"

	"github.com/quic-go/quic-go"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// quicGo is one stream of a QUIC connection, which has one path.
type quicGo struct{}

var quicConfig = &quic.Config{MaxStreamReceiveWindow: 64 << 20, MaxConnectionReceiveWindow: 64 << 20}

func quicTLS(secret string) (*tls.Config, error) {
	cfg, err := mpsctp.SecretTLS(secret)
	if err == nil {
		cfg.NextProtos = []string{"bench"}
	}
	return cfg, err
}

func (quicGo) listen(addr, secret string) (net.Listener, error) {
	secure, err := quicTLS(secret)
	if err != nil {
		return nil, err
	}
	l, err := quic.ListenAddr(addr, secure, quicConfig)
	return quicListener{l}, err
}

func (quicGo) dial(addrs []string, secret string) (net.Conn, error) {
	secure, err := quicTLS(secret)
	if err != nil {
		return nil, err
	}
	conn, err := quic.DialAddr(context.Background(), addrs[0], secure, quicConfig)
	if err != nil {
		return nil, err
	}
	stream, err := conn.OpenStream()
	if err != nil {
		return nil, err
	}
	_, err = stream.Write([]byte{0}) // The peer sees a stream once it has data.
	return quicStream{stream, conn}, err
}

type quicListener struct{ *quic.Listener }

func (l quicListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept(context.Background())
	if err != nil {
		return nil, err
	}
	stream, err := conn.AcceptStream(context.Background())
	if err != nil {
		return nil, err
	}
	_, err = stream.Read(make([]byte, 1))
	return quicStream{stream, conn}, err
}

type quicStream struct {
	*quic.Stream
	conn *quic.Conn
}

func (s quicStream) LocalAddr() net.Addr  { return s.conn.LocalAddr() }
func (s quicStream) RemoteAddr() net.Addr { return s.conn.RemoteAddr() }
