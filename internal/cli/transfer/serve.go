package transfer

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// These bound a server's memory: a folder's names are held while it is walked.
	maxRequests    = 256
	maxServedNames = 1_000_000

	requestTime = time.Minute
)

// Shelf is a folder that is served, and never changed.
type Shelf struct {
	dir      string
	maxNames int
	requests *semaphore.Weighted
}

// NewShelf checks that dir can be read.
func NewShelf(dir string) (*Shelf, error) {
	dir, err := anchored(dir)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot serve %s: %w", dir, cause(err))
	}
	return &Shelf{dir, maxServedNames, semaphore.NewWeighted(maxRequests)}, root.Close()
}

// Serve answers one request, and closes conn. If files are wanted, it gives the
// transfer to follow, to be run with a report.
func (s *Shelf) Serve(ctx context.Context, conn *mpsctp.Conn, follow func(run func(*Report) error) error) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	if err := frame.Fetch.Greet(conn); err != nil {
		return err
	}
	refuse := func(err error) error {
		_ = frame.Write(conn, kindRefused, frame.Body{}.Text(fmt.Sprintf("%.*s", maxPath, err))) // err is the one to tell
		return err
	}
	_ = conn.SetReadDeadline(time.Now().Add(requestTime))
	request, err := readRequest(frame.NewExactReader(conn))
	if err != nil {
		return refuse(err)
	}
	_ = conn.SetReadDeadline(time.Time{})
	if !s.requests.TryAcquire(1) {
		return refuse(fmt.Errorf("it is busy with %d requests, which is the most at once", maxRequests))
	}
	defer s.requests.Release(1)
	// It is opened anew each time, since it may have been replaced.
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return refuse(fmt.Errorf("its folder cannot be read: %w", cause(err)))
	}
	defer root.Close()
	source := &Source{files: root, tops: request.tops(), Selection: request.Selection, maxNames: s.maxNames, after: request.after}
	if request.listing {
		if err := source.list(conn); err != nil {
			return refuse(err)
		}
		return nil
	}
	if err = source.checkTops(); err == nil {
		err = source.measure(ctx)
	}
	if err != nil {
		return refuse(err)
	}
	return follow(func(report *Report) error { return send(ctx, conn, source, request.Limit, report) })
}

// list writes entries whose names are paths from the top of the served folder.
func (s Source) list(w io.Writer) error {
	for _, t := range s.tops {
		s.tops = []top{t}
		if err := s.checkTops(); err != nil {
			return err
		}
		if err := s.walk(func(e entry, local string, _ fs.FileInfo) error {
			isTop := local == t.local
			if isTop && e.isFolder() {
				return nil
			} else if isTop && e.kind == kindOmitted {
				return fmt.Errorf("%s: %s", t.local, e.detail)
			}
			e.name = path.Clean(filepath.ToSlash(local))
			if err := frame.Write(w, e.kind, e.body()); err != nil || e.kind != kindEnter {
				return err
			}
			return fs.SkipDir
		}); err != nil {
			return err
		}
	}
	return frame.Write(w, kindFinish, nil)
}
