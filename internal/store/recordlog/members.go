package recordlog

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
)

// Members yields a source's member records of the epochs above after, up to through, without levels or measures.
func (l *Log) Members(source int, after, through uint64, yield func(graphoid.MemberRun) error) error {
	s := l.sources[source]
	if err := s.eachMemberRun(after, through, yield); err != nil {
		return err
	}
	// This comes last, since the records may be thinned at any time.
	oldest := s.thinning.through.Load()
	if after < through && through < oldest {
		return fmt.Errorf("retention has let go of what the members of %s were before epoch %d; "+
			"read that epoch or a later one", s.Name, oldest)
	}
	return nil
}

func (s *Source) eachMemberRun(after, through uint64, yield func(graphoid.MemberRun) error) error {
	id := s.IDAt(through)
	span := Epochs(after, through).span(codec.MembersKind, id)
	return s.db.EachValue(codec.SourceKey(codec.MembersKind, id), span, func(_, page []byte) error {
		partition, records, err := codec.DecodeMembers(page)
		if err != nil {
			return err
		}
		records = slices.DeleteFunc(records, codec.IsVacant)
		return yield(graphoid.MemberRun{Origin: graphoid.Origin{Rank: s.Rank, Partition: partition}, Records: records})
	})
}

// Replaces reports whether a source is a file of members that held others before.
func (l *Log) Replaces(source int) bool { return l.sources[source].Earlier != nil }

// ContentAt changes between two epochs if a file of members was replaced.
// Members as of the later one must then be read from the start.
func (l *Log) ContentAt(source int, epoch uint64) uint32 { return l.sources[source].IDAt(epoch) }
