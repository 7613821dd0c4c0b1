package decode

import (
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// RereadMembers fills the levels and measures of stored records from their whole text,
// as the dimension declares them now. That is how a new level is taken in.
func RereadMembers(source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	records []graphoid.MemberRecord,
) error {
	// Only the levels and measures are read: the key and the date may have come from outside the text.
	dimension := *schema.Dimension(source.Into)
	dimension.ValidFrom = ""
	m, err := spec.NewMapping(source, &graphoid.Schema{Dimensions: []*graphoid.Dimension{&dimension}, Zone: schema.Zone})
	if err != nil {
		return err
	}
	d := New(m, dict)
	for _, record := range records {
		if err := d.readStored(record); err != nil {
			return fmt.Errorf("%s: the stored record of %s %q: %w", m.Source.Name, source.Into, dict.Text(record.Key), err)
		}
		d.chunk.add(&d.entry)
	}
	for i, read := range d.Cut().Members {
		records[i].Levels = read.Levels
		records[i].Measures = read.Measures
	}
	return nil
}

func (d *Decoder) readStored(record graphoid.MemberRecord) error {
	d.entry.deleted = record.Deleted
	d.timestampMillis = record.StampMillis
	if record.Deleted {
		d.Reset()
		return d.readDelete()
	}
	if err := d.Scan(record.Whole, d.Tree); err != nil {
		return err
	}
	d.fillTimestamp()
	err := d.readUpsert()
	if err != nil || d.Source.Envelope == "" {
		return err
	}
	return d.checkColumns()
}

// RereadMessage reads a bad record that is a message, or a file's JSON.
func (d *Decoder) RereadMessage(reject graphoid.Reject) error {
	// Only a tombstone may have a nil value.
	value := append([]byte{}, reject.Record...)
	if reject.Tombstone {
		value = nil
	}
	if d.opener != nil {
		d.opener.headers = reject.KafkaHeaders
	}
	return d.AddMessage(reject.Key, value, reject.StampMillis, &spec.Presence{})
}
