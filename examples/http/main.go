// Command http serves and fetches a page with net/http, over mpsctp in place of
// TCP. Only the listener and the transport's dial function change.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	listener, err := mpsctp.Listen("127.0.0.1:0", nil)
	if err != nil {
		return err
	}
	server := &http.Server{Handler: http.HandlerFunc(greet), ReadHeaderTimeout: 10 * time.Second}
	defer server.Close()
	go server.Serve(listener) //nolint:errcheck // it ends with the server

	client := &http.Client{Timeout: time.Minute, Transport: &http.Transport{
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			conn, err := mpsctp.Dial(ctx, address, nil)
			if err != nil {
				return nil, err // a nil *mpsctp.Conn is not a nil net.Conn
			}
			return conn, nil
		},
	}}
	defer client.CloseIdleConnections()

	for _, path := range []string{"/one", "/two"} {
		if err := fetch(client, "http://"+listener.Addr().String()+path); err != nil {
			return err
		}
	}
	return nil
}

func greet(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintf(w, "hello from %q", r.URL.Path)
}

func fetch(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil {
		fmt.Printf("%s: %s\n", response.Status, body)
	}
	return err
}
