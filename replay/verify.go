package replay

import (
	"bytes"
	"context"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
)

// Verdict says how much of a view was compared with the log, and with what outcome.
type Verdict struct {
	View string `json:"view"`
	// Compared is false if none of the view could be.
	Compared bool `json:"compared"`
	// Epoch is the one that both sides stood at.
	Epoch uint64 `json:"epoch"`
	// Rows counts those that the log gives, and Differing those that are wrong, extra or missing in the view.
	Rows      int `json:"rows"`
	Differing int `json:"differing"`
	// Unchecked says what was not compared, and why. It is empty if everything was.
	Unchecked string `json:"unchecked,omitempty"`
}

// Verify works out the named views, or else all, from the log, and compares them with the rows that they hold.
// In each difference Before is the view's value and After is the log's.
func (s *Store) Verify(
	ctx context.Context, views []string, progress Progress, differs func(view string, difference Difference) error,
) ([]Verdict, error) {
	if err := s.history.CheckViewNames(views); err != nil {
		return nil, err
	}
	if len(views) == 0 {
		views = s.Views()
	}
	verdicts := []Verdict{}
	for _, view := range views {
		verdict, err := s.verify(ctx, view, progress, differs)
		if err != nil {
			return verdicts, fmt.Errorf("verifying %s: %w", view, err)
		}
		verdicts = append(verdicts, verdict)
	}
	return verdicts, nil
}

func (s *Store) verify(
	ctx context.Context, view string, progress Progress, differs func(string, Difference) error,
) (Verdict, error) {
	audit, absent, err := s.history.Audit(ctx, view, progress.of("verifying "+view))
	verdict := Verdict{View: view, Unchecked: absent}
	switch {
	case err != nil || absent != "":
		return verdict, err
	case audit.Held == nil:
		verdict.Unchecked = fmt.Sprintf("its rows count edges from before %s, which are beyond the log's retention, "+
			"and it has no windows or periods to compare apart from them", s.timeText(audit.Beyond))
		return verdict, nil
	case audit.From != graphoid.NoTime:
		verdict.Unchecked = fmt.Sprintf(
			"its windows or periods that begin before %s are left out, since edges before %s are beyond the log's retention",
			s.timeText(audit.From), s.timeText(audit.Beyond))
	}
	verdict.Compared, verdict.Epoch, verdict.Rows = true, audit.Held.Epoch, audit.Recomputed.Len
	if audit.From != graphoid.NoTime && audit.Held.Len+audit.Recomputed.Len == 0 {
		verdict.Compared, verdict.Unchecked = false, verdict.Unchecked+", and it has no later ones"
	}
	var last []byte
	_, err = Diff(audit.Held, audit.Recomputed, func(difference Difference) error {
		if !bytes.Equal(difference.Key, last) {
			verdict.Differing, last = verdict.Differing+1, difference.Key
		}
		return differs(view, difference)
	})
	return verdict, err
}
