package mpsctp_test

import (
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// certified returns Configs of which the client's trusts the server's certificate.
func certified(t *testing.T) (client, server *tls.Config) {
	certificates, pool := certify(t, "server.example")
	return &tls.Config{RootCAs: pool, ServerName: "server.example"}, &tls.Config{Certificates: certificates}
}

func TestDialReportsThatTheServerRejectsTheCertificateThatBothHave(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		dialing, listening := n.config("10.0.0.1"), n.config()
		dialing.TLS, listening.TLS = certified(t)
		dialing.TLS.Certificates, listening.TLS.ClientAuth = listening.TLS.Certificates, tls.RequireAnyClientCert
		listening.TLS.VerifyConnection = func(tls.ConnectionState) error { return io.ErrNoProgress }
		listen(t, memServer, listening)
		require.ErrorIs(t, failureOf(mpsctp.Dial(t.Context(), memServer, dialing)), mpsctp.ErrAuthentication)
	})
}

func TestRoundTripsToAnAnswer(t *testing.T) {
	for name, c := range map[string]struct {
		configure func(t *testing.T) (client, server *tls.Config)
		want      time.Duration
	}{
		"plain":       {func(*testing.T) (_, _ *tls.Config) { return nil, nil }, 2},
		"certificate": {certified, 2},
		"secret": {func(t *testing.T) (_, _ *tls.Config) {
			secret := secured(t).TLS
			return secret, secret
		}, 2},
		"a hello past the INITs": {func(t *testing.T) (client, server *tls.Config) {
			client, server = certified(t)
			client.NextProtos = slices.Repeat([]string{strings.Repeat("x", 200)}, 30)
			return client, server
		}, 3},
		"a chain past the allowance": {func(t *testing.T) (client, server *tls.Config) {
			client, server = certified(t)
			chain := &server.Certificates[0].Certificate
			*chain = slices.Repeat(*chain, 30)
			return client, server
		}, 3},
		"a client certificate": {func(t *testing.T) (client, server *tls.Config) {
			client, server = certified(t)
			client.Certificates, server.ClientCAs = certify(t, "client.example")
			server.ClientAuth = tls.RequireAndVerifyClientCert
			return client, server
		}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, n *memNet) {
				dialing, listening := n.config("10.0.0.1"), n.config()
				dialing.TLS, listening.TLS = c.configure(t)
				l, start := listen(t, memServer, listening), time.Now()
				client, err := mpsctp.Dial(t.Context(), memServer, dialing)
				require.NoError(t, err)
				defer client.Abort()
				require.NoError(t, failureOf(client.Write([]byte("?"))))
				server, err := l.AcceptConn(t.Context())
				require.NoError(t, err)
				defer server.Abort()
				require.NoError(t, failureOf(io.CopyN(server, server, 1)))
				require.NoError(t, failureOf(client.Read(make([]byte, 1))))
				require.Equal(t, c.want*2*memDelay, time.Since(start))
			})
		})
	}
}

// firstPacket returns the first that a dial sends.
func firstPacket(t *testing.T, cfg *mpsctp.Config) []byte {
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	go mpsctp.Dial(timely(t), silent.LocalAddr().String(), cfg) //nolint:errcheck // it ends with the test
	packet := make([]byte, 1500)
	n, _, err := silent.ReadFrom(packet)
	require.NoError(t, err)
	return packet[:n]
}

// admits reports whether an INIT ACK says that the listener has made state.
func admits(t *testing.T, packet []byte) bool {
	_, chunks, err := wire.ParsePacket(packet)
	require.NoError(t, err)
	first, _ := chunks.Next()
	var ack wire.Init
	require.NoError(t, ack.Parse(first))
	_, extras := wire.ParseOffer(ack.Params)
	return extras.Token != nil
}

func TestAFloodOfInitsIsBoundedAndKeepsNobodyOut(t *testing.T) {
	for _, cfg := range []*mpsctp.Config{{}, secured(t)} {
		l, forged := listen(t, "127.0.0.1:0", cfg), firstPacket(t, cfg)
		flooder, err := net.Dial("udp", l.Addr().String())
		require.NoError(t, err)
		defer flooder.Close()
		require.NoError(t, flooder.SetDeadline(time.Now().Add(patience)))
		answer, admitted := make([]byte, 1500), 0
		for tag := range uint32(2000) {
			binary.BigEndian.PutUint32(forged[wire.HeaderSize+wire.ChunkHeaderSize:], tag+1)
			wire.SetChecksum(forged)
			require.NoError(t, failureOf(flooder.Write(forged)))
			n, err := flooder.Read(answer)
			require.NoError(t, err)
			if admits(t, answer[:n]) {
				admitted++
			}
		}
		require.Equal(t, 256, admitted)
		require.Zero(t, l.Stats().Conns+l.Stats().Pending)
		client, server := connect(t, l, l.Addr().String(), cfg)
		transfer(t, client, server, 100_000)
	}
}
