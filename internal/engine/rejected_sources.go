package engine

import (
	"slices"

	"github.com/graphcube/graphcube/views"
)

// AllRejected reports whether the source has given nothing but bad records. To drop those is to accept their loss.
func (s SourceStatus) AllRejected() bool { return s.Records == 0 && s.Rejected > s.Rejects.Dropped }

// RejectedSources names the sources that a query reads and that have given nothing but bad records.
func (e *Engine) RejectedSources(text string) []string {
	var sources []SourceStatus
	e.mu.Lock()
	catalog := e.catalog()
	for _, s := range e.sources {
		sources = append(sources, e.sourceStatus(s))
	}
	e.mu.Unlock()
	return RejectedAmong(sources, catalog, text)
}

// RejectedAmong is [Engine.RejectedSources] for any list of sources. A query that does not compile reads none.
func RejectedAmong(sources []SourceStatus, catalog views.Catalog, text string) (names []string) {
	if !slices.ContainsFunc(sources, SourceStatus.AllRejected) {
		return nil
	}
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil
	}
	reads := query.Reads()
	for _, source := range sources {
		if source.AllRejected() && slices.Contains(reads, source.Into) && !slices.Contains(names, source.Name) {
			names = append(names, source.Name)
		}
	}
	return names
}
