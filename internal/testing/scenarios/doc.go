// Package scenarios has only tests. They hold the default controller and
// scheduler to their promises, on simulated links.
package scenarios
