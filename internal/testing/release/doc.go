// Package release tests two promises against every release. What worked with a
// release's API, tool or wire format still works, and what it stored still opens.
//
// Most of the tests build the release from the repository's history, and skip
// without it. Those of stored files need only testdata. The test of the API needs
// golang.org/x/exp/cmd/apidiff, which .ci/run installs.
package release
