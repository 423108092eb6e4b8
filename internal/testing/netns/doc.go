// Package netns gives tests on Linux networks of their own, which reach nothing
// else. Without root it skips them.
package netns
