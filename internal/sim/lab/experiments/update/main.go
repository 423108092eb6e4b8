// Update reruns experiments, and rewrites their tables in a page of the manual.
//
//	update PAGE [NAME...]
//
// An experiment's tables stand between the lines "<!-- NAME -->" and "<!-- end -->".
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/experiments"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: update PAGE [NAME...]")
	}
	chosen, err := experiments.Named(os.Args[2:]...)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range chosen {
		start := time.Now()
		if err := update(os.Args[1], e); err != nil {
			log.Fatal(err)
		}
		log.Printf("%s: %.1f s", e.Name, time.Since(start).Seconds())
	}
}

func update(page string, e lab.Experiment) error {
	r, err := e.Report(context.Background(), lab.Options{Seed: lab.DefaultSeed})
	if err != nil {
		return err
	}
	text, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	begin, end := "<!-- "+e.Name+" -->", "<!-- end -->"
	before, rest, _ := strings.Cut(string(text), begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return fmt.Errorf("%s has no lines %s and %s", page, begin, end)
	}
	return os.WriteFile(page, fmt.Appendf(nil, "%s%s\n`mpsctp lab run %s`\n\n%s%s%s", before, begin, e.Name, r.Markdown(), end, after), 0o666)
}
