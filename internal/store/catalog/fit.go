package catalog

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// AsStored takes each declared file to hold what was stored of it, for those who only read the store.
// The notices name the sources that the store lacks.
func (c *Catalog) AsStored(schema *graphoid.Schema, declared []Source) (_ []Source, notices []string, _ error) {
	declared = slices.Clone(declared)
	for i, d := range declared {
		at := c.find(d)
		if at < 0 {
			notices = append(notices, fmt.Sprintf("the store holds nothing of %s, a source of %s", d.Name, d.Into))
			continue
		}
		if conflict := c.Sources[at].conflict(schema, d); conflict != "" {
			return nil, nil, fmt.Errorf("the stored records of %s cannot serve this cube file: %s. "+
				"Use the cube file that the store was last run with, "+
				"or carry the store over with `graphcube replay rebuild`", d.Name, conflict)
		}
		declared[i].Content = c.Sources[at].Content
	}
	return declared, notices, nil
}

// Fit readies the catalog for a rebuild from the log. It takes in a new timezone for the sources that will not be
// read again, and refuses what their records cannot give.
func (c *Catalog) Fit(schema *graphoid.Schema, declared []Source) (notices []string, err error) {
	for _, d := range declared {
		at := c.find(d)
		if at < 0 && !d.isFile() {
			notices = append(notices, fmt.Sprintf(
				"the log holds nothing of the topic %s; `graphcube run` will read it from its start", d.Name))
		}
		if at >= 0 && d.Content != "" && c.Sources[at].added(schema, d) != nil {
			// No view has cells to keep, so the file is read again for its new columns.
			c.Sources[at].Content = "outdated"
		}
		if at < 0 || d.Content != "" {
			continue
		}
		stored := &c.Sources[at]
		was, now := stored.Reading.Zone, readingOf(schema, d).Zone
		if was != "" && now != "" && was != now {
			stored.Reading.Zone = now
			notices = append(notices, fmt.Sprintf("the stored times of %s keep their moments: "+
				"any that were written without an offset were read in %s, not in %s", d.Name, was, now))
		}
		conflict := stored.conflict(schema, d)
		if conflict != "" && d.Gone {
			return nil, fmt.Errorf("the log cannot give the records of %s under this cube file: %s. "+
				"Put the file back, or undo that change", d.Name, conflict)
		}
		if conflict != "" {
			return nil, fmt.Errorf("the log cannot give the records of the topic %s under this cube file: %s. "+
				"Only Kafka has them as they were sent; rebuild with --kafka, or undo that change", d.Name, conflict)
		}
	}
	return notices, nil
}
