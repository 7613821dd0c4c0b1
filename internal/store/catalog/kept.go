package catalog

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// fieldsOf lists the fields that a dimension's source is read for.
func fieldsOf(dimension *graphoid.Dimension, s Source) (fields []string) {
	for _, name := range slices.Concat(dimension.Levels(), dimension.Measures, []string{dimension.ValidFrom}) {
		if name != "" {
			fields = append(fields, s.field(name))
		}
	}
	return fields
}

// lacksField names a field that a dimension now declares, and that was not stored.
func (stored Stored) lacksField(schema *graphoid.Schema, s Source) string {
	dimension := schema.Dimension(s.Into)
	if dimension == nil || stored.Kept == nil {
		return ""
	}
	for _, field := range fieldsOf(dimension, s) {
		if !slices.Contains(stored.Kept, field) {
			return fmt.Sprintf("the field %q was not kept, since %s had `store: declared` and did not declare it",
				field, s.Into)
		}
	}
	return ""
}

// noteKept notes the fields that the records to come will have.
func (b *Binding) noteKept(stored *Stored, s Source, holdingsOf func(id uint32) (Holdings, error)) error {
	dimension := b.schema.Dimension(s.Into)
	if dimension == nil || !dimension.DeclaredOnly {
		return nil
	}
	held, err := holdingsOf(stored.ID)
	if stored.Kept == nil && held.HasRecords {
		b.Notices = append(b.Notices, fmt.Sprintf("the records of %s that are already stored keep all their fields; "+
			"to be rid of those, read them again with `graphcube replay rebuild --kafka --into DIR`", s.Name))
	}
	stored.Kept = fieldsOf(dimension, s)
	return err
}
