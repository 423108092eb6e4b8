package mpsctp_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// certify returns a self-signed certificate for loopback and a name, and the
// pool that trusts it.
func certify(t *testing.T, name string) ([]tls.Certificate, *x509.CertPool) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	leaf, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	pool := x509.NewCertPool()
	pool.AddCert(leaf)
	return []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, pool
}

// capture records what a dialer's sockets send and receive.
type capture struct {
	mu    sync.Mutex
	bytes []byte
}

func (c *capture) listenPacket(network, address string) (net.PacketConn, error) {
	conn, err := net.ListenPacket(network, address)
	return capturedSocket{conn, c}, err
}

func (c *capture) add(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bytes = append(c.bytes, p...)
}

func (c *capture) shows(text string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return bytes.Contains(c.bytes, []byte(text))
}

type capturedSocket struct {
	net.PacketConn
	capture *capture
}

func (s capturedSocket) WriteTo(p []byte, to net.Addr) (int, error) {
	s.capture.add(p)
	return s.PacketConn.WriteTo(p, to)
}

func (s capturedSocket) ReadFrom(p []byte) (int, net.Addr, error) {
	n, from, err := s.PacketConn.ReadFrom(p)
	s.capture.add(p[:n])
	return n, from, err
}

func TestCaptureHoldsNoPayload(t *testing.T) {
	const word = "private!"
	for _, cfg := range []*mpsctp.Config{{}, secured(t)} {
		l, wire := listen(t, twoPaths, cfg), new(capture)
		client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{TLS: cfg.TLS, ListenPacket: wire.listenPacket})
		text := bytes.Repeat([]byte(word), 10_000)
		for from, to := range map[*mpsctp.Conn]*mpsctp.Conn{client: server, server: client} {
			_, err := from.Write(text)
			require.NoError(t, err)
			_, err = io.ReadFull(to, text)
			require.NoError(t, err)
		}
		require.Equal(t, cfg.TLS == nil, wire.shows(word))
		require.Equal(t, cfg.TLS != nil, client.ConnectionState().HandshakeComplete)
	}
}

func TestCertificatesAuthenticateBothSides(t *testing.T) {
	serverCert, serverPool := certify(t, "server.example")
	clientCert, clientPool := certify(t, "client.example")
	// A chain of several packets' worth.
	for range 60 {
		serverCert[0].Certificate = append(serverCert[0].Certificate, clientCert[0].Certificate[0])
	}
	l := listen(t, twoPaths, &mpsctp.Config{TLS: &tls.Config{
		Certificates: serverCert, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: clientPool, NextProtos: []string{"files"},
	}})
	own := &tls.Config{RootCAs: serverPool, Certificates: clientCert, NextProtos: []string{"mail", "files"}}
	client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{TLS: own})
	for name, c := range map[string]*mpsctp.Conn{"server.example": client, "client.example": server} {
		state := c.ConnectionState()
		require.Equal(t, name, state.VerifiedChains[0][0].Subject.CommonName)
		require.Equal(t, "files", state.NegotiatedProtocol)
		require.EqualValues(t, tls.VersionTLS13, state.Version)
	}
	require.Empty(t, own.ServerName, "the caller's Config is not changed")
	awaitPaths(t, client, 2)
	transfer(t, client, server, 1<<20)
}

func TestFailedAuthenticationSaysWhyAndIsNeverAccepted(t *testing.T) {
	const hidden = "hidden.example"
	serverCert, serverPool := certify(t, hidden)
	otherCert, otherPool := certify(t, "other.example")
	open, trusting := &tls.Config{Certificates: serverCert}, &tls.Config{RootCAs: serverPool}
	strict := &tls.Config{Certificates: serverCert, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: serverPool}
	showing := func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &otherCert[0], nil }
	secret := secured(t).TLS
	// An impostor has the public half, which a listener shows to anyone.
	impostor := secret.Clone()
	impostor.Certificates = []tls.Certificate{{Certificate: secret.Certificates[0].Certificate, PrivateKey: otherCert[0].PrivateKey}}
	for name, tc := range map[string]struct {
		listener, dialer *tls.Config
		want             string
	}{
		"wrong secret":          {secret, secured(t).TLS, "wrong secret"},
		"dialer without secret": {secret, &tls.Config{InsecureSkipVerify: true, GetClientCertificate: showing}, "wrong secret"},
		"dialer is an impostor": {secret, impostor, "invalid signature"},
		"impostor listens":      {impostor, secret, "invalid signature"},
		"unknown authority":     {open, &tls.Config{RootCAs: otherPool}, "unknown authority"},
		"wrong name":            {open, &tls.Config{RootCAs: serverPool, ServerName: "wanted.example"}, "not wanted.example"},
		"no client certificate": {strict, trusting, "didn't provide a certificate"},
		"wrong client":          {strict, &tls.Config{RootCAs: serverPool, GetClientCertificate: showing}, "failed to verify certificate"},
		"only the listener":     {open, nil, "TLS: required"},
		"only the dialer":       {nil, trusting, "not configured"},
		"callback refuses": {&tls.Config{Certificates: serverCert, VerifyConnection: func(tls.ConnectionState) error {
			return errors.New(hidden)
		}}, trusting, "refused the handshake"},
		"callback allows TLS 1.2 only": {&tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
			return &tls.Config{Certificates: serverCert, MaxVersion: tls.VersionTLS12}, nil
		}}, trusting, "version"},
	} {
		t.Run(name, func(t *testing.T) {
			l, wire := listen(t, "127.0.0.1:0", &mpsctp.Config{TLS: tc.listener}), new(capture)
			_, err := mpsctp.Dial(timely(t), l.Addr().String(), &mpsctp.Config{TLS: tc.dialer, ListenPacket: wire.listenPacket})
			require.ErrorIs(t, err, mpsctp.ErrAuthentication)
			require.ErrorContains(t, err, tc.want)
			require.False(t, wire.shows(hidden), "the error's details went out in the clear")
			awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Conns+s.Pending == 0 })
		})
	}
}

func awaitListener(t *testing.T, l *mpsctp.Listener, reached func(mpsctp.ListenerStats) bool) {
	t.Helper()
	for ctx := timely(t); !reached(l.Stats()); time.Sleep(time.Millisecond) {
		require.NoError(t, ctx.Err(), "%+v", l.Stats())
	}
}

func TestStandardDialerIsRefusedByATLSListener(t *testing.T) {
	l := listen(t, "127.0.0.1:0", secured(t))
	_, err := mpsctp.Dial(timely(t), l.Addr().String(), &mpsctp.Config{Standard: true})
	require.ErrorIs(t, err, mpsctp.ErrAuthentication)
}

// stallHandshakes leaves handshakes unfinished, until its result is called.
func stallHandshakes(t *testing.T, l *mpsctp.Listener, cfg *tls.Config, count int) (giveUp func()) {
	stalling, stalled := cfg.Clone(), make(chan struct{}, count)
	stalling.GetClientCertificate = func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		stalled <- struct{}{}
		<-request.Context().Done()
		return nil, request.Context().Err()
	}
	ctx, cancel := context.WithCancel(timely(t))
	var dials []<-chan error
	for range count {
		dial := background(func() error {
			_, err := mpsctp.Dial(ctx, l.Addr().String(), &mpsctp.Config{TLS: stalling, HandshakeTimeout: patience})
			return err
		})
		select {
		case <-stalled:
			dials = append(dials, dial)
		case err := <-dial:
			require.FailNow(t, "the handshake did not get far enough", "%v", err)
		}
	}
	return func() {
		cancel()
		for _, dial := range dials {
			require.ErrorIs(t, <-dial, context.Canceled)
		}
	}
}

func TestSlowHandshakesDoNotHoldUpAccept(t *testing.T) {
	const slow = 20
	cfg := secured(t)
	cfg.HandshakeTimeout = patience
	l := listen(t, "127.0.0.1:0", cfg)
	giveUp := stallHandshakes(t, l, cfg.TLS, slow)
	client, server := connect(t, l, l.Addr().String(), cfg)
	transfer(t, client, server, 1000)
	require.Equal(t, slow, l.Stats().Pending)
	giveUp()
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Pending == 0 })
}

// needSecondLoopback skips unless packets can come from 127.0.0.2.
func needSecondLoopback(t *testing.T) {
	other, err := net.ListenPacket("udp", "127.0.0.2:0")
	if err != nil {
		t.Skip("needs a second loopback address:", err)
	}
	defer other.Close()
	usual, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer usual.Close()
	_, err = other.WriteTo([]byte{0}, usual.LocalAddr())
	require.NoError(t, errors.Join(err, usual.SetDeadline(time.Now().Add(patience))))
	_, from, err := usual.ReadFrom(make([]byte, 1))
	require.NoError(t, err)
	if from.String() != other.LocalAddr().String() {
		t.Skipf("what %v sends comes from %v", other.LocalAddr(), from)
	}
}

func TestOneHostsStalledHandshakesLeaveRoomForAnother(t *testing.T) {
	needSecondLoopback(t)
	cfg := secured(t)
	cfg.MaxPending, cfg.HandshakeTimeout = 8, patience
	l := listen(t, "127.0.0.1:0", cfg)
	giveUp := stallHandshakes(t, l, cfg.TLS, 7)
	requireRefused(t, l, cfg)
	connect(t, l, l.Addr().String(), &mpsctp.Config{TLS: cfg.TLS, LocalAddrs: []string{"127.0.0.2"}})
	giveUp()
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Pending == 0 })
	connect(t, l, l.Addr().String(), cfg)
}

func TestHandshakeTimeoutReachesAStalledCallback(t *testing.T) {
	cfg := &mpsctp.Config{HandshakeTimeout: 100 * time.Millisecond, TLS: &tls.Config{
		GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
			<-hello.Context().Done()
			return nil, hello.Context().Err()
		},
	}}
	l := listen(t, "127.0.0.1:0", cfg)
	_, err := mpsctp.Dial(timely(t), l.Addr().String(), secured(t))
	require.ErrorIs(t, err, mpsctp.ErrRefused)
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Conns+s.Pending == 0 })
}

func TestTLSConfigsThatCannotWork(t *testing.T) {
	for want, cfg := range map[string]*mpsctp.Config{
		"needs a certificate": {TLS: new(tls.Config)},
		"no encryption":       {TLS: secured(t).TLS, Standard: true},
		"rules out TLS 1.3":   {TLS: &tls.Config{MaxVersion: tls.VersionTLS12}},
	} {
		_, err := mpsctp.Listen("127.0.0.1:0", cfg)
		require.ErrorContains(t, err, want)
	}
}

func TestSecretsTooShortFor128BitsAreRefused(t *testing.T) {
	for _, enough := range []string{
		"GX4TQZ7MBN2KWD5RHJ3LVC6YPA", "gx4tqz7mbn2kwd5rhj3lvc6ypa", "9f86d081884c7d659a2feaa0c55ad015",
		"q3Zk+Vb7/xT0mLw9RcE2hA", "739104628501937465820193746582019374658",
	} {
		_, err := mpsctp.SecretTLS(enough)
		require.NoError(t, err, enough)
		_, err = mpsctp.SecretTLS(enough[1:] + "  \n")
		require.ErrorContains(t, err, "128 random bits", enough)
	}
	for _, plain := range []string{"", "hunter2", strings.Repeat("a", 100), strings.Repeat("Ab1", 30)} {
		_, err := mpsctp.SecretTLS(plain)
		require.Error(t, err, plain)
	}
}

func TestSecretMayEndInANewline(t *testing.T) {
	secret := mpsctp.NewSecret()
	require.NotEqual(t, secret, mpsctp.NewSecret())
	typed, err := mpsctp.SecretTLS(secret)
	require.NoError(t, err)
	read, err := mpsctp.SecretTLS(secret + "\r\n")
	require.NoError(t, err)
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{TLS: typed})
	connect(t, l, l.Addr().String(), &mpsctp.Config{TLS: read})
}
