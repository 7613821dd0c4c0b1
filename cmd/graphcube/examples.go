package main

import (
	"strings"

	"github.com/alecthomas/kong"
)

// example is a command line, as a shell takes it, and what it is for.
type example struct{ purpose, line string }

// examples are listed by command; the empty name is graphcube itself.
// A group, such as view, shows the first of each of its commands.
var examples = map[string][]example{
	"": {
		{"See it work, with nothing to set up", "graphcube demo"},
		{"Serve a cube, and follow one of its views", "graphcube run -c cube.yaml &\ngraphcube watch by_operator"},
	},
	"demo": {
		{"Until Ctrl-C", "graphcube demo"},
		{"For ten seconds", "graphcube demo --for 10s"},
	},
	"init": {
		{"Write cube.yaml for a file of events and one of members", "graphcube init calls.csv phones.csv"},
		{"Another cube, from many files and a workbook", "graphcube init -c sales.yaml 'exports/*.parquet' customers.xlsx"},
		{"From a topic, with its members in a file", "graphcube init --topic calls --brokers 127.0.0.1:9092 phones.csv"},
	},
	"run": {
		{"Serve until SIGTERM or Ctrl-C", "graphcube run -c cube.yaml"},
		{"Load what the sources hold now, and exit", "graphcube run -c cube.yaml --until-end"},
	},
	"query": {
		{"From files, with no server", "graphcube query -c cube.yaml 'Call | by Phone.operator | aggregate count()'"},
		{"A server's view, once it has caught up", "graphcube query --wait --format json by_operator"},
		{"Into a Parquet file", "graphcube query --format parquet by_operator > by_operator.parquet"},
		{
			"Drawn by Graphviz",
			"graphcube query --format dot 'Call | by Phone.city | subsets 2 | aggregate count()' | dot -Tsvg > cities.svg",
		},
		{
			"Another machine's, saying what was read",
			"graphcube query --server https://cube.example.com:8642 --token-file token --explain by_operator",
		},
	},
	"watch": {
		{"As a table", "graphcube watch by_operator"},
		{
			"As one JSON object a line, from another machine",
			"graphcube watch --nats tls://cube.example.com:4222 --token-file token --format json by_operator",
		},
	},
	"view add": {
		{
			"Add a view, and return when it is live",
			"graphcube view add --wait by_city 'Call | by caller.city | aggregate count()'",
		},
		{
			"Keep only the last week of its windows",
			"graphcube view add --retention 7d hourly 'Call | window 1h | aggregate count()'",
		},
	},
	"view replace": {
		{
			"Give it another aggregate",
			"graphcube view replace by_city 'Call | by caller.city | aggregate count(), avg(duration)'",
		},
	},
	"view drop":    {{"Remove a view", "graphcube view drop by_city"}},
	"view cancel":  {{"Stop a backfill that takes too long", "graphcube view cancel by_city"}},
	"view list":    {{"Each view's state, size and query", "graphcube view list"}},
	"view suggest": {{"The views that would help most within 1 GiB", "graphcube view suggest --budget 1GiB"}},
	"status": {
		{"Sources, views, errors and warnings", "graphcube status"},
		{"For a monitor: every partition, and exit code 1 on an error", "graphcube status --check --format json"},
	},
	"source resume": {
		{"See what would be given up or read again", "graphcube source resume calls --dry-run"},
		{"Go on, with two partitions at offsets of your choice", "graphcube source resume calls --offset 0=1500,3=20"},
	},
	"rejects list": {
		{"The first ten of one topic", "graphcube rejects --source calls --limit 10"},
		{"All that was kept of each", "graphcube rejects list --format json > rejects.jsonl"},
	},
	"rejects show": {
		{"One record, with its place and cause", "graphcube rejects show 17"},
		{"Its bytes, to correct them", "graphcube rejects show 17 --raw > record.json"},
	},
	"rejects retry": {
		{"After a fix to the cube file", "graphcube rejects retry --all --source calls"},
		{"With a corrected record", "graphcube rejects retry 17 --with record.json"},
	},
	"erase": {
		{"Two phones, with all their calls", "graphcube erase Phone 1155550001 1155550002"},
		{"In a stopped store", "graphcube erase -c cube.yaml Phone 1155550001"},
	},
	"rejects drop": {
		{"Forget two records", "graphcube rejects drop 17 18"},
		{"Forget all of one topic", "graphcube rejects drop --all --source calls"},
	},
	"replay epochs": {
		{"The whole log, in stretches", "graphcube replay epochs"},
		{"One stretch, epoch by epoch", "graphcube replay epochs --first 4001 --last 4020"},
	},
	"replay show": {
		{"A view as it was", "graphcube replay show --epoch 4012 by_operator"},
		{"A query of a stopped store", "graphcube replay show -c cube.yaml 'Call | aggregate count()'"},
	},
	"replay diff": {
		{"What has changed in a view since an epoch", "graphcube replay diff --epoch 4012 by_operator"},
		{"What one epoch did to every view", "graphcube replay diff --epoch 4012 --to-epoch 4013"},
		{"Two stopped stores", "graphcube replay diff -c cube.yaml --to-cube new.yaml"},
	},
	"replay rebuild": {
		{"Under a changed cube file", "graphcube replay rebuild -c changed.yaml --into data2"},
		{"The same, while the server runs", "graphcube replay rebuild -c changed.yaml --into data2 --server 127.0.0.1:8642"},
		{
			"From Kafka, between two times",
			"graphcube replay rebuild --into data2 --kafka --since 2016-10-10 --until 2016-11-01",
		},
		{
			"From Kafka, by offsets",
			"graphcube replay rebuild --into data2 --kafka --offsets calls=1000.. --offsets calls:3=..5000",
		},
	},
	"replay play": {
		{
			"An hour each second, into other topics",
			"graphcube replay play -c cube.yaml --speed 3600 Phone=phones2 Call=calls2",
		},
		{
			"A running server's calls, without pauses",
			"graphcube replay play -c cube.yaml --server 127.0.0.1:8642 --speed max Call=calls2",
		},
	},
	"verify": {
		{"Every view of a running server", "graphcube verify"},
		{"One view of a stopped store", "graphcube verify -c cube.yaml by_operator"},
	},
	"backup": {
		{"Of a running server", "graphcube backup calls.backup"},
		{"Of a stopped store", "graphcube backup -c cube.yaml calls.backup"},
	},
	"restore": {
		{"Into the cube file's data directory", "graphcube restore -c cube.yaml calls.backup"},
		{"Into another", "graphcube restore --into /srv/calls calls.backup"},
		{"Only check that it is whole", "graphcube restore --check calls.backup"},
	},
	"check": {
		{"Before a start", "graphcube check -c cube.yaml"},
		{"In a build, where a bad record should fail", "graphcube check --strict cube.yaml"},
	},
	"produce": {
		{"Members, in order for each key", "graphcube produce --topic phones --key id phones.csv"},
		{"Calls whose callees are written as a;b", "graphcube produce --topic calls --list callees calls.csv"},
		{"With a cube file's brokers and login", "graphcube produce -c cube.yaml --topic calls calls.jsonl"},
	},
	"broker": {
		{"In memory", "graphcube broker"},
		{"With two topics that last across restarts", "graphcube broker --topic phones --topic calls --data broker-data"},
	},
	"completion": {
		{"bash, in ~/.bashrc", "source <(graphcube completion bash)"},
		{"zsh, in ~/.zshrc after compinit", "source <(graphcube completion zsh)"},
		{"fish, once", "graphcube completion fish > ~/.config/fish/completions/graphcube.fish"},
	},
	"version": {{"For a bug report", "graphcube version"}},
}

func examplesOf(command *kong.Node) []example {
	if own := examples[command.Path()]; own != nil {
		return own
	}
	var firsts []example
	for _, leaf := range command.Leaves(true) {
		own := examples[leaf.Path()]
		firsts = append(firsts, own[:min(len(own), 1)]...)
	}
	return firsts
}

// printHelp puts the examples last, where the eye lands, and does not wrap them, so that they can be pasted.
func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	if err := kong.DefaultHelpPrinter(options, ctx); err != nil {
		return err
	}
	command := ctx.Selected()
	if command == nil {
		command = ctx.Model.Node
	}
	heading, text := "\nExamples:\n", ""
	for _, e := range examplesOf(command) {
		text += heading + "  # " + e.purpose + "\n  " + strings.ReplaceAll(e.line, "\n", "\n  ") + "\n"
		heading = "\n"
	}
	_, err := ctx.Stdout.Write([]byte(text))
	return err
}

// withUsualSpellings reads `help COMMAND` and `--version`, which people try before they have read anything.
func withUsualSpellings(args []string) []string {
	switch {
	case len(args) > 0 && args[0] == "help":
		return append(args[1:len(args):len(args)], "--help")
	case len(args) == 1 && args[0] == "--version":
		return []string{"version"}
	}
	return args
}
