package main

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestEveryTransportRunsEveryWorkload(t *testing.T) {
	var out strings.Builder
	if err := compare(&out, options{duration: 10 * time.Millisecond, runs: 1, socketBuffer: 1 << 20}); err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile(`(?m)( +\d+\.\d+){4} *$`).FindAllString(out.String(), -1)
	if len(rows) != len(transports)*len(workloads) {
		t.Fatalf("%d rows of figures in:\n%s", len(rows), &out)
	}
}
