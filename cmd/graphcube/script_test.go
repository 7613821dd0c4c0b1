package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/graphcube/graphcube/internal/testkit/testcert"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"graphcube": main}) }

// TestScripts runs the sessions in testdata/script. Each starts with the files of testdata/common.
// Besides the commands of testscript they have:
//
//	exits CODE ARGS...       run graphcube, and expect this exit code
//	start NAME ARGS...       run graphcube in the background, into the files NAME.out and NAME.err
//	await FILE REGEXP [VAR]  wait until the file matches, and set VAR to the first group
//	serve ARGS...            start a server named "server", and point later commands at it
//	finish NAME [CODE]       wait for the process to end, with this exit code or 0
//	terminate NAME [CODE]    send SIGTERM first
//	repeat N FILE            write the file's text N times over
//	append FILE MORE         add the text of MORE to the file
//	certificate              write cert.pem, which is its own authority, and key.pem
func TestScripts(t *testing.T) {
	pair := testcert.New(t)
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			// No script may reach the default addresses, where a real server could be.
			env.Setenv("GRAPHCUBE_SERVER", "http://127.0.0.1:0")
			env.Setenv("GRAPHCUBE_NATS", "nats://127.0.0.1:0")
			env.Setenv("GRAPHCUBE_BROKERS", "127.0.0.1:0")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Values["jobs"] = scriptJobs{}
			return os.CopyFS(env.WorkDir, os.DirFS("testdata/common"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":     scriptCommand(1, scriptExits),
			"start":     scriptCommand(2, scriptStart),
			"await":     scriptCommand(2, scriptAwait),
			"serve":     scriptCommand(0, scriptServe),
			"finish":    scriptCommand(1, scriptFinish),
			"terminate": scriptCommand(1, scriptTerminate),
			"repeat":    scriptCommand(2, scriptRepeat),
			"append": scriptCommand(2, func(ts *testscript.TestScript, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(ts.ReadFile(args[0])+ts.ReadFile(args[1])), 0o600))
			}),
			"certificate": scriptCommand(0, func(ts *testscript.TestScript, _ []string) {
				for _, path := range []string{pair.Cert, pair.Key} {
					ts.Check(os.WriteFile(ts.MkAbs(filepath.Base(path)), []byte(ts.ReadFile(path)), 0o600))
				}
			}),
		},
	})
}

const scriptPatience = time.Minute

type scriptJobs map[string]*exec.Cmd

func scriptCommand(
	leastArgs int, run func(*testscript.TestScript, []string),
) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < leastArgs {
			ts.Fatalf("this command takes no !, and at least %d arguments", leastArgs)
		}
		run(ts, args)
	}
}

func wantExit(ts *testscript.TestScript, err error, want string) {
	code := 0
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	if ts.Check(err); strconv.Itoa(code) != want {
		ts.Fatalf("exit code %d, want %s", code, want)
	}
}

func scriptExits(ts *testscript.TestScript, args []string) {
	wantExit(ts, ts.Exec("graphcube", args[1:]...), args[0])
}

func jobsOf(ts *testscript.TestScript) scriptJobs {
	jobs, _ := ts.Value("jobs").(scriptJobs)
	return jobs
}

// scriptStart is needed since the output of testscript's own background commands cannot be read until they end.
func scriptStart(ts *testscript.TestScript, args []string) {
	name, cmd := args[0], exec.Command("graphcube", args[1:]...)
	cmd.Dir = ts.MkAbs(".")
	for _, variable := range []string{"GRAPHCUBE_SERVER", "GRAPHCUBE_NATS", "GRAPHCUBE_BROKERS", "GORACE", "GOCOVERDIR", "TMPDIR"} {
		cmd.Env = append(cmd.Env, variable+"="+ts.Getenv(variable))
	}
	create := func(extension string) *os.File {
		file, err := os.Create(filepath.Join(cmd.Dir, name+extension))
		ts.Check(err)
		ts.Defer(func() { _ = file.Close() })
		return file
	}
	cmd.Stdout, cmd.Stderr = create(".out"), create(".err")
	ts.Check(cmd.Start())
	jobsOf(ts)[name] = cmd
	ts.Defer(func() {
		// It may have ended already.
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
}

func scriptAwait(ts *testscript.TestScript, args []string) {
	pattern, err := regexp.Compile("(?m)" + args[1])
	ts.Check(err)
	for deadline := time.Now().Add(scriptPatience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := pattern.FindStringSubmatch(ts.ReadFile(args[0])); match != nil {
			if len(args) > 2 {
				ts.Setenv(args[2], match[1])
			}
			return
		}
	}
	ts.Fatalf("no match in:\n%s", ts.ReadFile(args[0]))
}

func scriptServe(ts *testscript.TestScript, args []string) {
	scriptStart(ts, append([]string{"server", "run"}, args...))
	scriptAwait(ts, []string{"server.err", `msg=ready http=(\S+) `, "GRAPHCUBE_SERVER"})
	scriptAwait(ts, []string{"server.err", `msg=ready .* nats=(\S+) `, "GRAPHCUBE_NATS"})
}

func scriptFinish(ts *testscript.TestScript, args []string) {
	cmd := jobsOf(ts)[args[0]]
	defer time.AfterFunc(scriptPatience, func() { _ = cmd.Process.Kill() }).Stop()
	err := cmd.Wait()
	ts.Logf("%s", ts.ReadFile(args[0]+".err"))
	wantExit(ts, err, append(args, "0")[1])
}

func scriptTerminate(ts *testscript.TestScript, args []string) {
	ts.Check(jobsOf(ts)[args[0]].Process.Signal(syscall.SIGTERM))
	scriptFinish(ts, args)
}

func scriptRepeat(ts *testscript.TestScript, args []string) {
	times, err := strconv.Atoi(args[0])
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(strings.Repeat(ts.ReadFile(args[1]), times)), 0o600))
}
