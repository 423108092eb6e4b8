package frame

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

const (
	greetingFormat = "mpsctp %s %d\n"
	maxGreeting    = 64
	greetingTime   = 15 * time.Second
)

// Protocol names what is spoken on a connection.
type Protocol struct {
	Name    string
	Version int
}

// Greet sends a line that names the protocol, and checks the peer's. After an
// error, close conn in order: the peer needs the line to explain its own error.
func (p Protocol) Greet(conn net.Conn) error {
	if _, err := fmt.Fprintf(conn, greetingFormat, p.Name, p.Version); err != nil {
		return err
	}
	if err := conn.SetReadDeadline(time.Now().Add(greetingTime)); err != nil {
		return err
	}
	if err := p.check(conn); err != nil {
		return err
	}
	return conn.SetReadDeadline(time.Time{})
}

func (p Protocol) check(r io.Reader) error {
	line, err := readLine(r)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	var peer Protocol
	switch _, malformed := fmt.Sscanf(line, greetingFormat, &peer.Name, &peer.Version); {
	case err != nil || malformed != nil:
		return fmt.Errorf("the other side does not speak mpsctp's %s protocol", p.Name)
	case peer.Name != p.Name:
		return fmt.Errorf("the other side runs mpsctp for %q, and this side for %q", peer.Name, p.Name)
	case peer.Version != p.Version:
		return fmt.Errorf("the other side speaks version %d of the %s protocol, and this side version %d", peer.Version, p.Name, p.Version)
	}
	return nil
}

// readLine takes nothing that follows the line.
func readLine(r io.Reader) (string, error) {
	line := make([]byte, maxGreeting)
	for i := range line {
		if _, err := io.ReadFull(r, line[i:i+1]); err != nil || line[i] == '\n' {
			return string(line[:i+1]), err
		}
	}
	return "", nil
}
