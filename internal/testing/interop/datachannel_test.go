package interop

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/pion/datachannel"
	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/selfsign"
	dtlsnet "github.com/pion/dtls/v3/pkg/net"
	"github.com/pion/logging"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// The PPIDs of RFC 8831, 8, and the messages of RFC 8832, 5.
const (
	ppidControl     mpsctp.PPID = 50
	ppidText        mpsctp.PPID = 51
	ppidBinary      mpsctp.PPID = 53
	ppidEmptyBinary mpsctp.PPID = 57

	channelAck = "\x02"
	// openChat opens a reliable, ordered channel with the label "chat".
	openChat = "\x03\x00\x00\x00" + "\x00\x00\x00\x00" + "\x00\x04\x00\x00" + "chat"
)

// dtlsPair returns the ends of a DTLS connection, through the meeting's relay.
func (m *meeting) dtlsPair(t *testing.T) (client, server *dtls.Conn) {
	certificate, err := selfsign.GenerateSelfSigned()
	require.NoError(t, err)
	const flight = 50 * time.Millisecond
	far := newAnswerer(t)
	near := connected(t, m.relay(t, far.LocalAddr()))
	server, err = dtls.ServerWithOptions(dtlsnet.PacketConnFromConn(far), near.LocalAddr(), dtls.WithCertificates(certificate), dtls.WithFlightInterval(flight))
	require.NoError(t, err)
	t.Cleanup(func() { server.Close() })
	client, err = dtls.ClientWithOptions(dtlsnet.PacketConnFromConn(near), near.RemoteAddr(), dtls.WithInsecureSkipVerify(true), dtls.WithFlightInterval(flight))
	require.NoError(t, err)
	t.Cleanup(func() { client.Close() })

	shaken := make(chan error, 1)
	go func() { shaken <- server.HandshakeContext(timely(t)) }()
	require.NoError(t, client.HandshakeContext(timely(t)))
	require.NoError(t, <-shaken)
	return client, server
}

func (m *meeting) startOverDTLS(t *testing.T) {
	var ours, theirs net.Conn
	ours, theirs = m.dtlsPair(t)
	open := mpsctp.Client
	if m.role == listening {
		open, ours, theirs = mpsctp.Server, theirs, ours
	}
	m.meet(t, theirs, func(ctx context.Context) (*mpsctp.Conn, error) { return open(ctx, ours, nil) })
}

// channel is both ends of a data channel.
type channel struct {
	ours *mpsctp.Stream
	pion *datachannel.DataChannel
}

func quietChannel(label string) *datachannel.Config {
	return &datachannel.Config{Label: label, LoggerFactory: &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}}
}

func (m *meeting) channelFromPion(t *testing.T) (c channel) {
	var err error
	c.pion, err = datachannel.Dial(m.pion, 1, quietChannel("chat"))
	require.NoError(t, err)
	c.ours, err = m.ours.AcceptStream(timely(t))
	require.NoError(t, err)
	c.expect(t, ppidControl, []byte(openChat))
	c.send(t, ppidControl, []byte(channelAck))
	return c
}

func (m *meeting) channelToPion(t *testing.T) (c channel) {
	var err error
	c.ours, err = m.ours.OpenStreamID(2)
	require.NoError(t, err)
	c.send(t, ppidControl, []byte(openChat))
	c.pion, err = datachannel.Accept(m.pion, quietChannel(""))
	require.NoError(t, err)
	require.Equal(t, "chat", c.pion.Label)
	c.expect(t, ppidControl, []byte(channelAck+"\x00\x00\x00")) // pion pads it
	return c
}

func (c channel) send(t *testing.T, ppid mpsctp.PPID, message []byte) {
	t.Helper()
	require.NoError(t, c.ours.WriteMessage(message, mpsctp.MessageOptions{PPID: ppid}))
}

func (c channel) expect(t *testing.T, ppid mpsctp.PPID, message []byte) {
	t.Helper()
	require.NoError(t, c.ours.SetReadDeadline(time.Now().Add(patience)))
	buf := make([]byte, len(message))
	info, err := c.ours.ReadMessage(buf)
	require.NoError(t, err)
	require.Equal(t, ppid, info.PPID)
	require.True(t, bytes.Equal(message, buf[:info.Size]), "the message differs")
}

// exchange sends each kind of message from pion, and back.
func (c channel) exchange(t *testing.T) {
	require.NoError(t, c.pion.SetReadDeadline(time.Now().Add(patience)))
	for ppid, message := range map[mpsctp.PPID][]byte{ppidText: []byte("hello"), ppidBinary: series{size: 60_000}.message(7), ppidEmptyBinary: {}} {
		_, err := c.pion.WriteDataChannel(message, ppid == ppidText)
		require.NoError(t, err)
		carried := message
		if len(message) == 0 { // SCTP has no empty messages (RFC 8831, 6.6)
			carried = []byte{0}
		}
		c.expect(t, ppid, carried)
		c.send(t, ppid, carried)

		buf := make([]byte, len(carried))
		n, text, err := c.pion.ReadDataChannel(buf)
		require.NoError(t, err)
		require.Equal(t, ppid == ppidText, text)
		require.True(t, bytes.Equal(message, buf[:n]), "the message differs")
	}
}

func TestPionDataChannelsOverDTLS(t *testing.T) {
	for _, role := range []role{dialing, listening, colliding} {
		for _, interleaved := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s,interleaved=%v", role, interleaved), func(t *testing.T) {
				m := &meeting{role: role, interleaved: interleaved}
				m.startOverDTLS(t)
				theirs, ours := m.channelFromPion(t), m.channelToPion(t)
				theirs.exchange(t)
				ours.exchange(t)

				// Whoever reads the end of a channel ends its own direction (RFC 8831, 6.7).
				require.NoError(t, theirs.pion.Close())
				require.NoError(t, ours.ours.CloseWrite())
				_, err := ours.pion.Read(make([]byte, 1))
				require.Equal(t, io.EOF, err)
				for _, c := range []channel{theirs, ours} {
					_, err = c.ours.ReadMessage(make([]byte, 1))
					require.Equal(t, io.EOF, err)
					require.NoError(t, c.ours.Close())
				}
				require.NoError(t, m.ours.Close())
			})
		}
	}
}
