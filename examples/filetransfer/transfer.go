package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// The sender writes the file and closes its direction. The receiver answers
// with the SHA-256 of what it has stored.

// sendFile calls reached with the share of the file that is on its way.
func sendFile(cfg *mpsctp.Config, address, path string, out io.Writer, reached func(share float64)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	conn, err := mpsctp.Dial(context.Background(), address, cfg)
	if err != nil {
		return err
	}
	defer conn.Abort() // after an error, the receiver must not see a clean end

	hash, meter := sha256.New(), newProgress(out, conn, info.Size(), reached)
	if _, err := io.Copy(io.MultiWriter(conn, hash, meter), file); err != nil {
		return err
	}
	if err := conn.CloseWrite(); err != nil {
		return err
	}
	stored := make([]byte, sha256.Size)
	if _, err := io.ReadFull(conn, stored); err != nil {
		return fmt.Errorf("no receipt: %w", err)
	}
	meter.summarise()
	fmt.Fprintf(out, "sent     SHA-256 %x\nreceived SHA-256 %x\n", hash.Sum(nil), stored)
	if !bytes.Equal(stored, hash.Sum(nil)) {
		return errors.New("the copy differs from the original")
	}
	return conn.Close()
}

// receiveFile takes one connection, and closes the listener. It never overwrites.
func receiveFile(l *mpsctp.Listener, path string) error {
	defer l.Close()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	hash := sha256.New()
	conn, err := l.AcceptConn(context.Background())
	if err == nil {
		defer conn.Abort()
		_, err = io.Copy(io.MultiWriter(file, hash), conn)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	if _, err := conn.Write(hash.Sum(nil)); err != nil {
		return err
	}
	return conn.Close()
}
