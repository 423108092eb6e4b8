package transfer

import (
	"context"
	"io/fs"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Fetch stores what it asks a server for, and closes conn. Its result and its report
// are as those of [Send].
func (f *Folder) Fetch(ctx context.Context, conn *mpsctp.Conn, request Request, report *Report) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	request.after = report.resumption()
	if err := request.send(conn); err != nil {
		return err
	}
	r := f.newReceiver(conn, report)
	r.requested = request.names()
	return r.serve(ctx, conn)
}

func (r Request) send(conn *mpsctp.Conn) error {
	if err := frame.Fetch.Greet(conn); err != nil {
		return err
	}
	_ = r.write(conn) // the answer says why that fails
	return nil
}

// Listed is an entry of a served folder. Its texts come from the server.
type Listed struct {
	// Path is the one to ask for.
	Path     string
	Mode     fs.FileMode
	Size     int64
	Modified time.Time
	// Target is that of a link. Reason says why an entry cannot be fetched.
	Target, Reason string
}

// List shows each of the paths that is a file, and what is in each that is a folder. It
// closes conn.
func List(ctx context.Context, conn *mpsctp.Conn, request Request, show func(Listed)) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	request.listing = true
	if err := request.send(conn); err != nil {
		return err
	}
	return readListing(frame.NewReader(conn), show)
}

func readListing(in *frame.Reader, show func(Listed)) error {
	for {
		f, err := in.Next()
		if err != nil || f.Kind == kindFinish {
			return err
		} else if f.Kind == kindRefused {
			return refusal(f.Text())
		}
		e, err := parseEntry(f)
		if err != nil {
			return err
		}
		l := Listed{Path: e.name, Mode: e.mode, Size: e.size, Modified: e.modified}
		switch e.kind {
		case kindEnter:
			l.Mode |= fs.ModeDir
		case kindLink:
			l.Mode, l.Target = l.Mode|fs.ModeSymlink, e.detail
		case kindOmitted:
			l.Reason = e.detail
		}
		show(l)
	}
}
