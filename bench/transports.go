package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"

	"github.com/pion/logging"
	"github.com/pion/sctp"
	"github.com/quic-go/quic-go"

	"github.com/mpsctp/go-mpsctp/bench/internal/quicstream"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	quicName = "quic-go"
	pionName = "pion"
	tcpName  = "TCP"
	loopback = "127.0.0.1:0"
)

type transport struct {
	name    string
	connect func(socketBuffer int) (*pair, error)
}

var transports = []transport{
	{"mpsctp", overMPSCTP(loopback, false)},
	{"mpsctp, two paths", overMPSCTP(loopback+","+loopback, false)},
	{"mpsctp, TLS", overMPSCTP(loopback, true)},
	{quicName, overQUIC},
	{pionName, overPion},
	{tcpName, overTCP},
}

// pair is the two ends of a connection. After an error the program ends, so
// nothing is closed then.
type pair struct {
	near, far io.ReadWriter
	close     func()
}

// messages uses mpsctp's message calls. With pion, every write is a message.
type messages struct{ *mpsctp.Conn }

func asMessages(end io.ReadWriter) io.ReadWriter {
	if conn, ok := end.(*mpsctp.Conn); ok {
		return messages{conn}
	}
	return end
}

func (m messages) Write(p []byte) (int, error) {
	return len(p), m.WriteMessage(p, mpsctp.MessageOptions{})
}

func (m messages) Read(p []byte) (int, error) {
	info, err := m.ReadMessage(p)
	return info.Size, err
}

func overMPSCTP(address string, encrypted bool) func(int) (*pair, error) {
	return func(socketBuffer int) (_ *pair, err error) {
		cfg := &mpsctp.Config{SocketBuffer: socketBuffer}
		if encrypted {
			if cfg.TLS, err = mpsctp.SecretTLS(mpsctp.NewSecret()); err != nil {
				return nil, err
			}
		}
		l, err := mpsctp.Listen(address, cfg)
		if err != nil {
			return nil, err
		}
		defer l.Close()
		near, err := mpsctp.Dial(context.Background(), l.Addr().String(), cfg)
		if err != nil {
			return nil, err
		}
		far, err := l.AcceptConn(context.Background())
		return &pair{near, far, func() { near.Abort(); far.Abort() }}, err
	}
}

func overTCP(int) (*pair, error) {
	l, err := net.Listen("tcp", loopback)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	near, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		return nil, err
	}
	far, err := l.Accept()
	return &pair{near, far, func() { near.Close(); far.Close() }}, err
}

// socketPair is two UDP sockets on loopback.
type socketPair [2]*net.UDPConn

func newSocketPair() (s socketPair, err error) {
	for i := range s {
		if s[i], err = net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
			break
		}
	}
	return s, err
}

func (s socketPair) resize(size int) error {
	return errors.Join(s[0].SetReadBuffer(size), s[0].SetWriteBuffer(size), s[1].SetReadBuffer(size), s[1].SetWriteBuffer(size))
}

func (s socketPair) close() { s[0].Close(); s[1].Close() }

func overQUIC(socketBuffer int) (*pair, error) {
	sockets, err := newSocketPair()
	secure, tlsErr := quicstream.TLS(mpsctp.NewSecret())
	if err = cmp.Or(err, tlsErr); err != nil {
		return nil, err
	}
	l, err := quic.Listen(sockets[1], secure, quicstream.Config)
	if err != nil {
		return nil, err
	}
	client, err := quic.Dial(context.Background(), sockets[0], l.Addr(), secure, quicstream.Config)
	if err != nil {
		return nil, err
	}
	near, err := quicstream.Open(client)
	if err != nil {
		return nil, err
	}
	far, err := quicstream.Accept(l)
	// Only now, since quic-go sizes the buffers itself when it starts.
	return &pair{near, far, func() {
		_, _ = near.Conn.CloseWithError(0, ""), far.Conn.CloseWithError(0, "")
		l.Close()
		sockets.close()
	}}, cmp.Or(err, sockets.resize(socketBuffer))
}

// aimed is a socket that writes to one peer.
type aimed struct {
	*net.UDPConn
	peer *net.UDPAddr
}

func (a aimed) Write(p []byte) (int, error) { return a.WriteToUDP(p, a.peer) }

func overPion(socketBuffer int) (*pair, error) {
	sockets, err := newSocketPair()
	if err != nil {
		return nil, err
	}
	var ends [2]*sctp.Association
	var streams [2]*sctp.Stream
	results := make(chan error, len(ends))
	for i, role := range []func(sctp.Config) (*sctp.Association, error){sctp.Client, sctp.Server} { //nolint:staticcheck // they share a type; their successors do not
		go func() {
			var err error
			conn := aimed{sockets[i], sockets[1-i].LocalAddr().(*net.UDPAddr)}
			ends[i], err = role(sctp.Config{NetConn: conn, LoggerFactory: &logging.DefaultLoggerFactory{Writer: io.Discard}, MaxReceiveBufferSize: 4 << 20, BlockWrite: true})
			if err == nil {
				streams[i], err = ends[i].OpenStream(0, sctp.PayloadTypeWebRTCBinary)
			}
			results <- err
		}()
	}
	err = cmp.Or(<-results, <-results, sockets.resize(socketBuffer))
	return &pair{streams[0], streams[1], func() { ends[0].Close(); ends[1].Close() }}, err
}
