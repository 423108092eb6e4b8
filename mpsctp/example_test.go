package mpsctp_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// echoServer answers one connection with what it is sent.
func echoServer(address string, cfg *mpsctp.Config) *mpsctp.Listener {
	l, err := mpsctp.Listen(address, cfg)
	check(err)
	go func() {
		if conn, err := l.Accept(); err == nil {
			defer conn.Close()
			_, _ = io.Copy(conn, conn)
		}
	}()
	return l
}

func Example() {
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	check(err)
	defer l.Close()
	go func() {
		conn, err := l.Accept()
		check(err)
		fmt.Fprintln(conn, "hello over every link")
		check(conn.Close()) // nil means that the peer has it all
	}()

	conn, err := mpsctp.Dial(context.Background(), l.Addr().String(), nil)
	check(err)
	defer conn.Close()
	_, err = io.Copy(os.Stdout, conn)
	check(err)
	// Output: hello over every link
}

func ExampleConfig() {
	l := echoServer("127.0.0.1:0", nil)
	defer l.Close()

	controller, err := congestion.ByName("berp")
	check(err)
	conn, err := mpsctp.Dial(context.Background(), l.Addr().String(), &mpsctp.Config{
		LocalAddrs:  []string{"127.0.0.1"}, // or interfaces: "eth0", "wlan0"
		Congestion:  controller,
		Scheduler:   pathmgr.Redundant{},
		DownTimeout: 5 * time.Minute,
	})
	check(err)
	defer conn.Close()
	fmt.Println(conn.Paths()[0].Local.Addr())
	// Output: 127.0.0.1
}

func ExampleConfig_DialContext() {
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	check(err)
	server := &http.Server{Handler: http.NotFoundHandler()}
	defer server.Close()
	go server.Serve(l.Net()) //nolint:errcheck // it ends with the server

	var cfg mpsctp.Config
	client := &http.Client{Transport: &http.Transport{DialContext: cfg.DialContext}}
	response, err := client.Head("http://" + l.Addr().String())
	check(err)
	defer response.Body.Close()
	fmt.Println(response.Status)
	// Output: 404 Not Found
}

func ExampleSecretTLS() {
	// Both sides need the same secret.
	secret, err := mpsctp.SecretTLS(mpsctp.NewSecret())
	check(err)
	l := echoServer("127.0.0.1:0", &mpsctp.Config{TLS: secret})
	defer l.Close()

	conn, err := mpsctp.Dial(context.Background(), l.Addr().String(), &mpsctp.Config{TLS: secret})
	check(err)
	defer conn.Close()
	fmt.Fprintln(conn, "for the peer alone")
	check(conn.CloseWrite())
	_, err = io.Copy(os.Stdout, conn)
	check(err)
	// Output: for the peer alone
}

func ExampleConn_NextEvent() {
	// A dialer opens a path to each address that the listener was given.
	l := echoServer("127.0.0.1:0,127.0.0.1:0", nil)
	defer l.Close()
	conn, err := mpsctp.Dial(context.Background(), l.Addr().String(), nil)
	check(err)
	defer conn.Close()

	for range 4 {
		event, err := conn.NextEvent(context.Background())
		check(err)
		fmt.Println("path", event.Path.ID, event.Path.State)
	}
	// Output:
	// path 0 joining
	// path 0 active
	// path 1 joining
	// path 1 active
}

func ExampleConn_OpenStream() {
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	check(err)
	defer l.Close()
	ctx := context.Background()
	client, err := mpsctp.Dial(ctx, l.Addr().String(), nil)
	check(err)
	defer client.Close()
	server, err := l.AcceptConn(ctx)
	check(err)
	defer server.Close()

	out, err := client.OpenStream()
	check(err)
	check(out.WriteMessage([]byte("21.5 °C"), mpsctp.MessageOptions{PPID: 7, Lifetime: time.Minute}))

	in, err := server.AcceptStream(ctx)
	check(err)
	buf := make([]byte, 100)
	info, err := in.ReadMessage(buf)
	check(err)
	fmt.Printf("stream %d, PPID %d: %s\n", in.ID(), info.PPID, buf[:info.Size])
	// Output: stream 2, PPID 7: 21.5 °C
}
