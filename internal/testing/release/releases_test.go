package release_test

import "testing"

// releases lists their commits. testdata/README.md says how to add one.
var releases = []release{
	"ed44190",
}

type release string

// againstEachRelease gives a guard each release's source, and today's.
func againstEachRelease(t *testing.T, guard func(t *testing.T, released, current *version)) {
	if testing.Short() {
		t.Skip("builds every release")
	}
	t.Parallel()
	for _, r := range releases {
		t.Run(string(r), func(t *testing.T) { guard(t, r.checkOut(t), today(t)) })
	}
}
