package frame

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	greetingFormat = "mpsctp %s %d\n"
	maxGreeting    = 64
	greetingTime   = 15 * time.Second
	// explainTime lets this side's greeting arrive, before an abort would drop it.
	explainTime = 500 * time.Millisecond
)

// Protocol names what is spoken on a connection.
type Protocol struct {
	Name    string
	Version int
}

// The tool's protocols. A version stays while new fields and frames can be negotiated
// within it, since a release talks to no other version than its own.
var (
	Transfer  = Protocol{"transfer", 1}
	Fetch     = Protocol{"fetch", 1}
	Forward   = Protocol{"forward", 1}
	Speedtest = Protocol{"speedtest", 1}
)

// commands names the commands that speak each protocol.
var commands = map[string]string{
	Transfer.Name: "send and recv", Fetch.Name: "get and serve", Forward.Name: "forward", Speedtest.Name: "speedtest",
}

// MismatchError means that the other side runs another command, or another version.
type MismatchError struct{ error }

func (e MismatchError) Unwrap() error { return e.error }

var errNoGreeting = errors.New("is it 'mpsctp pipe'?")

// Greet sends a line that names the protocol, and checks the peer's. After an error
// it has ended the connection.
func (p Protocol) Greet(conn *mpsctp.Conn) error {
	_, _ = fmt.Fprintf(conn, greetingFormat, p.Name, p.Version) // if this fails, so does the read
	_ = conn.SetReadDeadline(time.Now().Add(greetingTime))
	switch err := p.check(conn); {
	case errors.Is(err, errNoGreeting): // a pipe would take an orderly end for success
		time.Sleep(explainTime)
		conn.Abort()
		return err
	case err != nil:
		conn.Close()
		return err
	}
	return conn.SetReadDeadline(time.Time{})
}

func (p Protocol) check(r io.Reader) error {
	line, err := readLine(r)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	switch peer, ok := parseGreeting(line); {
	case err != nil || !ok:
		return MismatchError{fmt.Errorf("the other side does not speak mpsctp's %s protocol: %w", p.Name, errNoGreeting)}
	case peer.Name != p.Name:
		return mismatch(peer.Name, p.Name)
	case peer.Version != p.Version:
		return MismatchError{fmt.Errorf("the other side speaks version %d of the %s protocol, and this side version %d", peer.Version, p.Name, p.Version)}
	}
	return nil
}

func parseGreeting(line string) (p Protocol, ok bool) {
	_, err := fmt.Sscanf(line, greetingFormat, &p.Name, &p.Version)
	return p, err == nil
}

// Mismatch is for a command that has no greeting. It returns an error if the bytes are
// another command's greeting, and no more.
func Mismatch(received []byte, command string) error {
	if len(received) > maxGreeting {
		return nil
	}
	peer, ok := parseGreeting(string(received))
	if ok && commands[peer.Name] != "" && slices.Index(received, '\n') == len(received)-1 {
		return mismatch(peer.Name, command)
	}
	return nil
}

func mismatch(theirs, ours string) error {
	describe := func(name string) string {
		if speakers := commands[name]; speakers != "" && speakers != name {
			return fmt.Sprintf("%q (%s)", name, speakers)
		}
		return fmt.Sprintf("%q", name)
	}
	return MismatchError{fmt.Errorf("the other side runs mpsctp for %s, and this side for %s", describe(theirs), describe(ours))}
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
