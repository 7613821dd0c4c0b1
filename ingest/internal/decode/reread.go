package decode

import (
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// RereadMembers fills the levels and measures of stored records from their whole text,
// as the dimension declares them now. That is how a new level is taken in.
func RereadMembers(source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary, records []graphoid.MemberRecord) error {
	// Only the levels and measures are read: the key and the date may have come from outside the text.
	dimension := *schema.Dimension(source.Into)
	dimension.ValidFrom = ""
	m, err := spec.NewMapping(source, &graphoid.Schema{Dimensions: []*graphoid.Dimension{&dimension}, Zone: schema.Zone})
	if err != nil {
		return err
	}
	d := New(m, dict)
	for _, record := range records {
		d.entry.deleted, d.timestampMillis = record.Deleted, record.StampMillis
		if record.Deleted {
			d.Reset()
			err = d.readDelete()
		} else if err = d.Scan(record.Whole, d.Tree); err == nil {
			d.fillTimestamp()
			if err = d.readUpsert(); err == nil && source.Envelope != "" {
				err = d.checkColumns()
			}
		}
		if err != nil {
			return fmt.Errorf("%s: the stored record of %s %q: %w", m.Source.Name, source.Into, dict.Text(record.Key), err)
		}
		d.chunk.add(&d.entry)
	}
	for i, read := range d.Cut().Members {
		records[i].Levels, records[i].Measures = read.Levels, read.Measures
	}
	return nil
}

// RereadMessage reads a bad record that is a message, or a file's JSON.
func (d *Decoder) RereadMessage(reject graphoid.Reject) error {
	// Only a tombstone may have a nil body.
	body := append([]byte{}, reject.Record...)
	if reject.Tombstone {
		body = nil
	}
	if d.opener != nil {
		d.opener.headers = reject.KafkaHeaders
	}
	return d.AddMessage(reject.Key, body, reject.StampMillis, &spec.Presence{})
}
