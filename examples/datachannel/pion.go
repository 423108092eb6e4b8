package main

import (
	"fmt"
	"net"

	"github.com/pion/datachannel"
	"github.com/pion/logging"
	"github.com/pion/sctp"
)

// chat is the other side, and uses nothing of mpsctp. It leaves the conn open, for
// the shutdown that the server begins.
func chat(beneath net.Conn) error {
	logs := logging.NewDefaultLoggerFactory()
	association, err := sctp.ClientWithOptions(sctp.WithNetConn(beneath), sctp.WithLoggerFactory(logs))
	if err != nil {
		return err
	}
	channel, err := datachannel.Dial(association, 2, &datachannel.Config{Label: "chat", LoggerFactory: logs})
	if err != nil {
		return err
	}
	if _, err := channel.WriteDataChannel([]byte("hello"), true); err != nil {
		return err
	}
	buf := make([]byte, 100)
	n, err := channel.Read(buf)
	if err != nil {
		return err
	}
	fmt.Printf("pion: got %q back\n", buf[:n])
	return channel.Close()
}
