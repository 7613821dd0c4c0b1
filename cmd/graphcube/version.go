package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// release is set by the linker in deploy/release and deploy/Dockerfile.
var release string

type versionCommand struct{}

func (versionCommand) Run(c console) error {
	// Go records the tag or the commit that it built.
	var module string
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
	}
	_, err := fmt.Fprintf(c.out,
		"graphcube %s %s %s/%s\n", cmp.Or(release, module, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
