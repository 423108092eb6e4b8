// Package endings has tests that end a connection in each way, over Linux's TCP
// and over mpsctp's Net view, and compare the outcomes.
package endings
