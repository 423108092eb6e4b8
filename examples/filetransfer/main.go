// Filetransfer sends a file over several paths, and checks its SHA-256.
//
// With no arguments it does so on this machine, over two emulated links, and
// cuts one of them midway. Between two hosts:
//
//	filetransfer -listen :9899 -file copy.bin
//	filetransfer -dial 192.0.2.1:9899,198.51.100.1:9899 -file original.bin
//
// With -preset mpsctp or -preset spc, the sender uses that thesis's algorithms.
//
// It is not encrypted. The mpsctp tool is, and resumes too.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func main() {
	listen := flag.String("listen", "", "receive a file on this `address`")
	dial := flag.String("dial", "", "send a file to this `address`, or to several of one host joined by commas")
	file := flag.String("file", "", "the `path` to send, or to create")
	preset := flag.String("preset", "", "send with a thesis's algorithms, by `name`: mpsctp or spc")
	flag.Parse()

	cfg, err := mpsctp.Preset(*preset)
	switch {
	case err != nil:
	case *listen+*dial+*file == "" && flag.NArg() == 0:
		err = demonstrate(cfg, os.Stdout, 24<<20)
	case *file == "" || (*listen == "") == (*dial == "") || flag.NArg() > 0:
		err = errors.New("give no arguments, or -file with one of -listen and -dial")
	case *dial != "":
		err = sendFile(cfg, *dial, *file, os.Stdout, func(float64) {})
	default:
		var l *mpsctp.Listener
		if l, err = mpsctp.Listen(*listen, cfg); err == nil {
			err = receiveFile(l, *file)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "filetransfer:", err)
		os.Exit(1)
	}
}
