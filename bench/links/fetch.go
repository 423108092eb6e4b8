package main

import (
	"io"
	"time"
)

// objectSizes are those that the fetch load asks for, each on a new connection.
var objectSizes = []int64{1000, 100_000, 2_000_000}

// serveObject waits for the request.
func (l load) serveObject(conn io.ReadWriter) error {
	if _, err := io.ReadFull(conn, make([]byte, 1)); err != nil {
		return err
	}
	_, err := conn.Write(make([]byte, l.Object))
	return err
}

func (l load) fetchObject(conn io.ReadWriter, dialedAt time.Time) (reading, error) {
	if _, err := conn.Write([]byte{0}); err != nil {
		return reading{}, err
	}
	n, err := io.CopyN(io.Discard, conn, l.Object)
	return reading{Total: n, Took: time.Since(dialedAt)}, err
}
