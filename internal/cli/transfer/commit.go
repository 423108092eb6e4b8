package transfer

import (
	"cmp"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

const (
	// maxBatch bounds the files that are committed together, and so those open.
	maxBatch = 256
	// syncsAtOnce lets a journalling file system serve many syncs with one flush.
	syncsAtOnce = 32
)

// commitAll commits whatever has been written while it committed the last lot.
// It goes on if the sender is gone: these files are whole.
func (r *receiver) commitAll() error {
	var unheard error
	for first := range r.written {
		batch := []*incoming{first}
		for len(batch) < maxBatch && len(r.written) > 0 {
			batch = append(batch, <-r.written)
		}
		r.commit(batch)
		for _, in := range batch {
			if err := in.fatal(); err != nil {
				return err
			}
			outcome := in.outcome()
			r.report.settle(&in.entry, outcome)
			unheard = cmp.Or(unheard, frame.Write(r.control, kindOutcome, outcome.body()))
		}
	}
	return unheard
}

// commit syncs the contents, renames the files, and then syncs their folders. So
// after a power cut no final name lacks its content, and no file was reported as
// stored too early.
func (r *receiver) commit(batch []*incoming) {
	var syncs errgroup.Group
	syncs.SetLimit(syncsAtOnce)
	for _, in := range batch {
		if in.err == nil && in.kind == kindFile && in.status == Stored {
			syncs.Go(func() error {
				in.err = in.partial.sync(in.attributes)
				return nil
			})
		}
	}
	_ = syncs.Wait()

	folders := map[string][]*incoming{}
	for _, in := range batch {
		if in.err == nil {
			in.err = r.place(in)
		}
		if in.partial != nil {
			in.partial.release()
		}
		if in.err == nil {
			dir := path.Dir(in.path)
			folders[dir] = append(folders[dir], in)
		}
	}
	for dir, entries := range folders {
		syncs.Go(func() error {
			err := r.tree.sync(dir)
			for _, in := range entries {
				in.err = err
			}
			return nil
		})
	}
	_ = syncs.Wait()
}

func (r *receiver) place(in *incoming) (err error) {
	switch {
	case in.kind == kindFile && in.status == Stored:
		err = in.partial.rename()
	case in.kind == kindFile && r.tree.overwrite:
		err = r.tree.setAttributes(in.path, in.attributes)
	case in.kind == kindLeave:
		err = r.tree.leave(in.path, in.attributes)
	case in.kind == kindLink:
		in.status, err = r.tree.link(in.path, in.detail, in.modified)
	}
	return err
}
