package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

var links = []netsim.Shape{
	{Rate: 40 * netsim.Mbit, Delay: 10 * time.Millisecond, Queue: 200 << 10},
	{Rate: 25 * netsim.Mbit, Delay: 25 * time.Millisecond, Queue: 200 << 10, Loss: 0.01},
}

// demonstrate sends a random file through a relay for each link.
func demonstrate(cfg *mpsctp.Config, out io.Writer, size int) error {
	dir, err := os.MkdirTemp("", "filetransfer")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	original, content := filepath.Join(dir, "original"), make([]byte, size)
	rand.Read(content)
	if err := os.WriteFile(original, content, 0o600); err != nil {
		return err
	}

	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	if err != nil {
		return err
	}
	defer l.Close()
	server := l.Addr().(*net.UDPAddr).AddrPort()
	var relays []*netsim.Relay
	var addresses []string
	for i, link := range links {
		relay, err := netsim.NewRelay(server.Addr(), server, link, uint64(i))
		if err != nil {
			return err
		}
		defer relay.Close()
		relays, addresses = append(relays, relay), append(addresses, relay.Addr().String())
		fmt.Fprintf(out, "link %d: %.0f Mbit/s, %v each way, %.0f%% loss\n", i, link.Rate/netsim.Mbit, link.Delay, 100*link.Loss)
	}

	received := make(chan error, 1)
	go func() { received <- receiveFile(l, filepath.Join(dir, "copy")) }()
	cut := sync.OnceFunc(func() {
		fmt.Fprintln(out, "cutting link 0")
		relays[0].Change(func(s *netsim.Shape) { s.Down = true })
	})
	err = sendFile(cfg, strings.Join(addresses, ","), original, out, func(share float64) {
		if share >= 0.5 {
			cut()
		}
	})
	l.Close()
	return cmp.Or(err, <-received)
}
