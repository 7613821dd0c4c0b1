package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/graphcube/graphcube/internal/testkit/released"
)

var environmentVariable = regexp.MustCompile(`\$GRAPHCUBE_\w+`)

func TestReleasedCommandsAndFlags(t *testing.T) {
	released.Check(t, "commands", describeCommand(newParser(t.Context(), console{}).Model.Node))
}

func describeCommand(command *kong.Node) (lines []string) {
	name := command.FullPath()
	var required []string
	for i, argument := range command.Positional {
		place := fmt.Sprint("argument ", i+1)
		lines = append(lines, describeValue(name+" "+place, argument)...)
		if argument.Required {
			required = append(required, place)
		}
	}
	for _, flag := range slices.Concat(command.AllFlags(false)...) {
		lines = append(lines, describeValue(name+" --"+flag.Name, flag.Value)...)
		if flag.Short != 0 {
			lines = append(lines, fmt.Sprintf("%s -%c is --%s", name, flag.Short, flag.Name))
		}
		if flag.Required {
			required = append(required, "--"+flag.Name)
		}
	}
	slices.Sort(required)
	lines = append(lines, fmt.Sprintf("%s requires [%s]", name, strings.Join(required, ", ")))
	if command.DefaultCmd != nil {
		lines = append(lines, name+" alone is "+command.DefaultCmd.Name)
	}
	for _, child := range command.Children {
		lines = append(lines, describeCommand(child)...)
	}
	return lines
}

func describeValue(place string, value *kong.Value) []string {
	lines := []string{place + " takes a value"}
	if value.IsBool() {
		lines = []string{place + " is a switch"}
	}
	if value.IsCumulative() {
		lines = append(lines, place+" repeats")
	}
	if value.Default != "" {
		lines = append(lines, place+" defaults to "+value.Default)
	}
	if value.Enum != "" {
		for _, choice := range value.EnumSlice() {
			lines = append(lines, fmt.Sprintf("%s takes %q", place, choice))
		}
	}
	for _, variable := range environmentVariable.FindAllString(value.Help, -1) {
		lines = append(lines, place+" reads "+variable)
	}
	return lines
}
