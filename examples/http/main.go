// Command http serves and fetches a page with net/http, over mpsctp in place of
// TCP. Only the listener and the transport's dial function change.
//
// Both give net/http connections whose Close does not wait, as its timeouts need.
// A program that exits right after its last write must use the waiting
// Conn.Close instead, or that write may be lost.
package main

import (
	"fmt"
	"io"
	"log"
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
	go server.Serve(listener.Net()) //nolint:errcheck // it ends with the server

	var cfg mpsctp.Config
	client := &http.Client{Timeout: time.Minute, Transport: &http.Transport{DialContext: cfg.DialContext}}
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
