package e2e

import (
	"fmt"
	"testing"
)

const windowModel = `
dimensions: {Phone: {}}
edges:
  Call: {from: {caller: Phone}, time: start}
views:
  per_minute: Call | window 1m | aggregate count()`

func TestWindowsCloseAndAreRevised(t *testing.T) { onEachBroker(t, closeAndRevise) }

func TestWindowsWithOwnNATS(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		s.useOwnNATS()
		closeAndRevise(t, s)
	})
}

func closeAndRevise(t *testing.T, s *site) {
	minute := func(n int) string { return fmt.Sprintf("2020-05-01T10:%02d:00Z", n) }
	callIn := func(n int) string { return fmt.Sprintf(`{"caller":"a","start":"2020-05-01T10:%02d:30Z"}`, n) }
	row := func(n, count int) string {
		return fmt.Sprintf(`{"window_start":%q,"window_end":%q,"count":%d}`, minute(n), minute(n+1), count)
	}
	calls := s.createTopic("calls", 2)
	s.declare(windowModel, "1h", source{"Call", "calls"})
	s.serve()
	subscriber := s.watch("per_minute")[0]

	// The slower partition decides what is closed, and open windows are shown too.
	calls.send(0, callIn(0), callIn(5))
	calls.send(1, callIn(1))
	subscriber.awaitRows(row(0, 1), row(1, 1), row(5, 1))
	subscriber.awaitClosed(minute(1))
	calls.send(1, callIn(3))
	subscriber.awaitClosed(minute(3))

	// A late call revises a closed window, and moves no mark.
	calls.send(0, callIn(0))
	subscriber.awaitRows(row(0, 2), row(1, 1), row(3, 1), row(5, 1))
	if closed := s.status().Views[0].ClosedThrough; closed != minute(3) {
		t.Fatalf("closed through %s, want %s", closed, minute(3))
	}

	// Once the slower partition counts as idle, it holds nothing open, even while the other stays busy.
	s.server.kill()
	s.declare(windowModel, "200ms", source{"Call", "calls"})
	s.serve()
	busy := 0
	eventually(t, func() error {
		calls.send(0, callIn(9))
		busy++
		return difference([]string{s.status().Views[0].ClosedThrough}, []string{minute(9)})
	})
	subscriber.awaitClosed(minute(9))

	// When it wakes up far behind, its windows are revised and stay closed.
	calls.send(1, callIn(3), callIn(4))
	want := []string{row(0, 2), row(1, 1), row(3, 2), row(4, 1), row(5, 1), row(9, busy)}
	s.wantRows("per_minute", want...)
	subscriber.awaitRows(want...)
	subscriber.awaitClosed(minute(9))
}
