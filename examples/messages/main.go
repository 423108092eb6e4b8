// Command messages sends three kinds of traffic over one connection, each on a
// stream of its own, so that none waits for another.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// feed is one kind of traffic. Its PPID tells the receiver which.
type feed struct {
	name        string
	count, size int
	priority    int
	options     mpsctp.MessageOptions
}

var feeds = []feed{
	{name: "backup", count: 2, size: 4 << 20, options: mpsctp.MessageOptions{PPID: 1}},
	{name: "commands", count: 10, size: 100, priority: 2, options: mpsctp.MessageOptions{PPID: 2}},
	// A reading is of use in any order, and worth no more than three tries.
	{name: "readings", count: 50, size: 200, priority: 1, options: mpsctp.MessageOptions{PPID: 3, Unordered: true, MaxSends: 3}},
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	listener, err := mpsctp.Listen("127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	sent := make(chan error, 1)
	go func() { sent <- send(ctx, listener.Addr().String()) }()
	if err := errors.Join(receive(ctx, listener), <-sent); err != nil {
		log.Fatal(err)
	}
}

func send(ctx context.Context, address string) error {
	conn, err := mpsctp.Dial(ctx, address, nil)
	if err != nil {
		return err
	}
	var writers sync.WaitGroup
	errs := make([]error, len(feeds))
	for i, f := range feeds {
		writers.Go(func() { errs[i] = f.write(conn) })
	}
	writers.Wait()
	return errors.Join(append(errs, conn.Close())...) // Close waits for delivery
}

func (f feed) write(conn *mpsctp.Conn) error {
	stream, err := conn.OpenStream()
	if err != nil {
		return err
	}
	defer stream.Close()
	stream.SetPriority(f.priority)
	message := make([]byte, f.size)
	for range f.count {
		if err := stream.WriteMessage(message, f.options); err != nil {
			return err
		}
	}
	return nil
}

func receive(ctx context.Context, listener *mpsctp.Listener) error {
	conn, err := listener.AcceptConn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	var readers sync.WaitGroup
	defer readers.Wait()
	for {
		stream, err := conn.AcceptStream(ctx)
		if errors.Is(err, io.EOF) { // the sender has closed the connection
			return nil
		} else if err != nil {
			return err
		}
		readers.Go(func() { fmt.Println(summarize(stream)) })
	}
}

// summarize reads a stream to its end.
func summarize(stream *mpsctp.Stream) string {
	defer stream.Close()
	var buf []byte
	name, count, total := "unknown", 0, 0
	for {
		switch info, err := stream.ReadMessage(buf); {
		case errors.Is(err, io.ErrShortBuffer): // the message is still there
			buf = make([]byte, 2*info.Size)
		case errors.Is(err, io.EOF):
			return fmt.Sprintf("%s: %d messages, %d bytes", name, count, total)
		case err != nil:
			return fmt.Sprintf("%s: %v", name, err)
		default:
			if i := slices.IndexFunc(feeds, func(f feed) bool { return f.options.PPID == info.PPID }); i >= 0 {
				name = feeds[i].name
			}
			count, total = count+1, total+info.Size
		}
	}
}
