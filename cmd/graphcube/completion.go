package main

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/alecthomas/kong"

	"github.com/graphcube/graphcube/internal/config"
)

//go:embed completion
var completionScripts embed.FS

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (completionCommand) Help() string {
	return `Tab then completes commands, flags and their values. The names of views come from the cube file that -c gives, or else from the server.`
}

func (cmd completionCommand) Run(c console) error {
	script, err := completionScripts.ReadFile("completion/graphcube." + cmd.Shell)
	if err == nil {
		_, err = c.out.Write(script)
	}
	return err
}

// completeCommand is what the scripts call at each Tab, so that they need know nothing of the commands.
// It prints a choice a line, with any description after a tab, or else one of the two marks below.
type completeCommand struct {
	Line string `arg:"" help:"The command line up to the cursor."`
}

const (
	completeFiles       = ":files"
	completeDirectories = ":directories"
)

func (cmd completeCommand) Run(ctx context.Context, c console, parsed *kong.Context) error {
	for _, choice := range complete(ctx, parsed.Kong, cmd.Line) {
		if _, err := fmt.Fprintln(c.out, choice); err != nil {
			return err
		}
	}
	return nil
}

// complete has kong trace the words before the cursor. The released scripts want descriptions, a default command's
// flags and an end of flags at --, none of which kongplete gives.
func complete(ctx context.Context, parser *kong.Kong, text string) []string {
	words := shellWords(text)
	if len(words) < 2 {
		return nil
	}
	// A partial line has a mistake, but the path up to it holds.
	trace, _ := kong.Trace(parser, words[1:len(words)-1])
	word := words[len(words)-1]
	choices := choicesAfter(ctx, trace, word)
	if strings.HasPrefix(word, "-") {
		word = word[strings.Index(word, "=")+1:]
	}
	return slices.DeleteFunc(choices, func(choice string) bool {
		return choice != completeFiles && choice != completeDirectories && !strings.HasPrefix(choice, word)
	})
}

// reached gives the last command that was typed, and counts its arguments.
func reached(trace *kong.Context) (command *kong.Node, arguments int) {
	command = trace.Model.Node
	for _, step := range trace.Path {
		switch {
		case step.Positional != nil:
			arguments++
		case step.Command != nil && step.Command != step.Parent: // A default command is its own parent here.
			command = step.Command
		}
	}
	return command, arguments
}

func choicesAfter(ctx context.Context, trace *kong.Context, word string) (choices []string) {
	command, arguments := reached(trace)
	var flags []*kong.Flag
	if !slices.Contains(trace.Args, "--") {
		flags = slices.Concat(cmp.Or(command.DefaultCmd, command).AllFlags(true)...)
	}
	isFlag := flags != nil && strings.HasPrefix(word, "-")
	name, _, joined := strings.Cut(word, "=")
	joined = joined && isFlag
	if !joined && len(trace.Args) > 0 {
		name = trace.Args[len(trace.Args)-1]
	}
	for _, flag := range flags {
		named := name == "--"+flag.Name || name == "-"+string(flag.Short)
		if named && !flag.IsBool() {
			return choicesFor(flag.Value, flag.PlaceHolder)
		}
	}
	positional := command.Positional
	last := len(positional) - 1
	switch {
	case joined:
	case isFlag:
		for _, flag := range flags {
			choices = append(choices, "--"+flag.Name+"\t"+flag.Help)
		}
	case arguments <= last || last >= 0 && positional[last].IsCumulative():
		argument := positional[min(arguments, last)]
		if namesView(command, argument) {
			return viewNames(ctx, trace)
		}
		return choicesFor(argument, strings.ToUpper(strings.TrimSuffix(argument.Name, "s")))
	case trace.Error == nil:
		for _, child := range command.Children {
			if !child.Hidden {
				choices = append(choices, child.Name+"\t"+child.Help)
			}
		}
	}
	return choices
}

func choicesFor(value *kong.Value, placeholder string) []string {
	switch {
	case value.Enum != "":
		return value.EnumSlice()
	case placeholder == "FILE":
		return []string{completeFiles}
	case placeholder == "DIR":
		return []string{completeDirectories}
	}
	return nil
}

func namesView(command *kong.Node, argument *kong.Value) bool {
	if command.Parent.Name == "view" {
		return argument.Name == "name" && command.Name != "add"
	}
	return argument.Name == "view" || argument.Name == "query"
}

// viewNames gives none on any fault, since the middle of a command line is no place to report one.
func viewNames(ctx context.Context, trace *kong.Context) (names []string) {
	values := map[string]string{}
	for _, step := range trace.Path {
		if step.Flag != nil {
			values[step.Flag.Name], _ = trace.FlagValue(step.Flag).(string)
		}
	}
	if values["cube"] != "" {
		cube, err := config.Load(values["cube"])
		if err != nil {
			return nil
		}
		for _, view := range cube.Views {
			names = append(names, view.Name)
		}
		return names
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	credentials := credentialFlags{TokenFile: values["token-file"], CA: cmp.Or(values["ca"], os.Getenv("GRAPHCUBE_CA"))}
	server := serverFlag{values["server"], credentials}
	names, _ = servedHistory{server.client()}.viewNames(ctx)
	// The shell types a choice as it is, so only what a view can be named is let through.
	return slices.DeleteFunc(names, func(name string) bool {
		return strings.ContainsFunc(name,
			func(c rune) bool { return c != '_' && !unicode.In(c, unicode.Letter, unicode.Digit, unicode.Mark) })
	})
}

// shellWords splits at spaces outside quotes, and expands nothing. The last word is the one being typed, and may be
// empty.
func shellWords(text string) (words []string) {
	var word strings.Builder
	var quote rune
	begun, escaped := false, false
	for _, c := range text {
		switch {
		case escaped:
			escaped = false
			if c == '\n' {
				continue
			}
			word.WriteRune(c)
		case c == '\\' && quote != '\'':
			escaped = true
			continue
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && strings.ContainsRune(" \t\n", c):
			if begun {
				words = append(words, word.String())
			}
			word.Reset()
			begun = false
			continue
		default:
			word.WriteRune(c)
		}
		begun = true
	}
	return append(words, word.String())
}
