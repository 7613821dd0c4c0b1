package main

import (
	"errors"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/apachekafka"
	// The binary under test is built from the server, so a change there must end the cached result.
	_ "github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/powerloss"
)

func TestCrashesLoseAndRepeatNothing(t *testing.T) {
	for name, command := range map[string]crashCommand{
		"external NATS": {Kills: 8, Seed: 1},
		"embedded NATS": {Kills: 8, Seed: 2, EmbeddedNATS: true},
		"apache":        {Kills: 8, Seed: 3, Apache: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report, err := command.run(t.Context(), t.TempDir())
			if errors.Is(err, apachekafka.ErrNoJars) {
				t.Skip(err)
			}
			must.Do(t, err)
			if t.Logf("%+v", report); report.lasted[phaseCommit] == 0 || report.lasted[phaseRecovery] == 0 {
				t.Error("the server's trace was not read, so no kill was aimed")
			}
		})
	}
}

func TestPowerLossesLoseNothingThatWasShown(t *testing.T) {
	t.Parallel()
	report, err := powerCommand{Losses: 15, Seed: 1}.run(t.Context(), t.TempDir())
	if errors.Is(err, powerloss.ErrUnsupported) {
		t.Skip(err)
	}
	must.Do(t, err)
	if report.damage.Sectors == 0 || report.damage.Names == 0 || len(report.failedSyncs) == 0 || report.rows == 0 {
		t.Errorf("the losses were harmless: %+v", report)
	}
}
