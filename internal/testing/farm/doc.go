// Package farm gives tests on Linux three servers behind examples/balancer, each in a
// network namespace. The test's own namespace is the client's.
package farm
