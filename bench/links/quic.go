package main

import (
	"context"
	"net"

	"github.com/quic-go/quic-go"

	"github.com/mpsctp/go-mpsctp/bench/internal/quicstream"
)

// quicGo is one stream of a QUIC connection, which has one path.
type quicGo struct{}

func (quicGo) listen(addr, secret string) (net.Listener, error) {
	secure, err := quicstream.TLS(secret)
	if err != nil {
		return nil, err
	}
	l, err := quic.ListenAddr(addr, secure, quicstream.Config)
	return quicListener{l}, err
}

func (quicGo) dial(addrs []string, secret string) (net.Conn, error) {
	secure, err := quicstream.TLS(secret)
	if err != nil {
		return nil, err
	}
	conn, err := quic.DialAddr(context.Background(), addrs[0], secure, quicstream.Config)
	if err != nil {
		return nil, err
	}
	return quicstream.Open(conn)
}

type quicListener struct{ *quic.Listener }

func (l quicListener) Accept() (net.Conn, error) { return quicstream.Accept(l.Listener) }
