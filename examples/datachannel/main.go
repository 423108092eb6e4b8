// Command datachannel answers a WebRTC data channel. The other side is pion's, and
// DTLS lies beneath both. A real program gets its DTLS conn by way of ICE, and
// checks certificates where this one shares a key.
package main

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"time"

	"github.com/pion/dtls/v3"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// The protocol that opens a channel (RFC 8832).
const (
	controlPPID    = mpsctp.PPID(50)
	typeAck        = 2
	typeOpen       = 3
	labelLengthAt  = 8
	openHeaderSize = 12
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	key := []byte(rand.Text())
	psk := dtls.WithPSK(func([]byte) ([]byte, error) { return key, nil })
	suite := dtls.WithCipherSuites(dtls.TLS_PSK_WITH_AES_128_GCM_SHA256)
	listener, err := dtls.ListenWithOptions("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, psk, suite)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	served := make(chan error, 1)
	go func() { served <- serve(ctx, listener) }()
	beneath, err := dtls.DialWithOptions("udp", listener.Addr().(*net.UDPAddr), psk, suite, dtls.WithPSKIdentityHint([]byte("pion")))
	if err != nil {
		log.Fatal(err)
	}
	defer beneath.Close()
	if err := errors.Join(chat(beneath), <-served); err != nil {
		log.Fatal(err)
	}
}

// serve echoes one channel of one peer.
func serve(ctx context.Context, listener net.Listener) error {
	beneath, err := listener.Accept()
	if err != nil {
		return err
	}
	conn, err := mpsctp.Server(ctx, beneath, nil)
	if err != nil {
		return err
	}
	channel, err := conn.AcceptStream(ctx) // a channel with id 0 would be conn itself
	if err == nil {
		err = echo(channel)
	}
	return errors.Join(err, conn.Close())
}

// echo returns each message with its PPID, which tells text from binary.
func echo(channel *mpsctp.Stream) error {
	defer channel.Close()
	buf := make([]byte, 64<<10)
	for {
		info, err := channel.ReadMessage(buf)
		if errors.Is(err, io.EOF) { // the peer has closed the channel
			return nil
		} else if err != nil {
			return err
		}
		reply := buf[:info.Size]
		if info.PPID == controlPPID {
			label, ok := parseOpen(reply)
			if !ok {
				return errors.New("malformed DATA_CHANNEL_OPEN")
			}
			fmt.Printf("mpsctp: channel %q is open\n", label)
			reply = []byte{typeAck}
		}
		if err := channel.WriteMessage(reply, mpsctp.MessageOptions{PPID: info.PPID}); err != nil {
			return err
		}
	}
}

func parseOpen(message []byte) (label string, ok bool) {
	if len(message) < openHeaderSize || message[0] != typeOpen {
		return "", false
	}
	end := openHeaderSize + int(binary.BigEndian.Uint16(message[labelLengthAt:]))
	if end > len(message) {
		return "", false
	}
	return string(message[openHeaderSize:end]), true
}
