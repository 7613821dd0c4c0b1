package graphoid

import "slices"

// candidate is an origin's last record of one version. An undated delete counts for every version.
type candidate struct {
	Version
	origin    Origin
	timestamp int64
}

// With returns the snapshot that follows from these records.
func (m *Members) With(runs ...MemberRun) *Members {
	next := m.emptied()
	next.pages, next.count = slices.Clone(m.pages), m.count
	d := membersDraft{Members: next, parent: m}
	for _, run := range runs {
		for i := range run.Records {
			record := &run.Records[i]
			d.add(record.Key, &candidate{record.Version, run.Origin, record.StampMillis})
		}
	}
	return d.finish()
}

// membersDraft is a snapshot while it is being made.
type membersDraft struct {
	*Members
	parent *Members
	// owned are the pages that it does not share.
	owned []*memberPage
	// unsettled are the unpacked members that have new candidates. Each is settled once, however many come.
	unsettled []Symbol
}

func (d *membersDraft) add(key Symbol, c *candidate) {
	if twins := d.twins[key]; twins != nil {
		for _, twin := range twins {
			d.addCandidate(twin, c, twin == key)
		}
		return
	}
	page, slot := d.ownPlace(key)
	if !page.yieldsTo(slot, c) || !d.packs(c) {
		d.addCandidate(key, c, true)
		return
	}
	if page.hasVersion(slot) {
		d.count--
	}
	d.pack(page, slot, c)
	if page.hasVersion(slot) {
		d.count++
	}
}

func (d *membersDraft) addCandidate(key Symbol, c *candidate, named bool) {
	page, slot := d.ownPlace(key)
	if page.kinds[slot] != unpackedSlot || !page.unpacked[slot].unsettled {
		counted := page.hasVersion(slot)
		if d.twins[key] != nil {
			counted = d.parent.Listed(key)
		}
		if counted {
			d.count--
		}
		d.unpack(page, slot)
		d.unsettled = append(d.unsettled, key)
	}
	own := page.unpacked[slot]
	own.candidates = append(own.candidates, *c)
	own.named = own.named || named
}

func (d *membersDraft) ownPlace(key Symbol) (*memberPage, int) {
	at := int(key / memberPageSize)
	for len(d.pages) <= at {
		d.pages = append(d.pages, nil)
	}
	shared, slot := d.parent.place(key)
	if d.pages[at] != shared {
		return d.pages[at], slot
	}
	if shared == nil {
		d.pages[at] = d.newPage()
	} else {
		d.pages[at] = shared.clone()
	}
	d.owned = append(d.owned, d.pages[at])
	return d.pages[at], slot
}

func (d *membersDraft) finish() *Members {
	for _, key := range d.unsettled {
		page, slot := d.place(key)
		own := page.unpacked[slot]
		own.candidates = latestOfEach(own.candidates)
		if len(own.candidates) == 1 && d.twins[key] == nil && d.packs(&own.candidates[0]) {
			d.pack(page, slot, &own.candidates[0])
			continue
		}
		own.versions, own.unsettled = settle(own.candidates), false
		d.setLatest(page, slot, versionAt(own.versions, Forever))
	}
	for _, key := range d.unsettled {
		if d.Listed(key) {
			d.count++
		}
	}
	for _, page := range d.owned {
		page.trim()
	}
	return d.Members
}

// latestOfEach drops each candidate that a later one of the same origin overrides.
// An origin's undated candidate must come before its dated ones that are to stay, as settle leaves them.
func latestOfEach(candidates []candidate) []candidate {
	if len(candidates) == 1 {
		return candidates
	}
	type subject struct {
		origin Origin
		from   Instant
	}
	seen := map[subject]bool{}
	kept := make([]candidate, 0, 1)
	for _, c := range slices.Backward(candidates) {
		if !seen[subject{c.origin, c.From}] && !seen[subject{c.origin, NoTime}] {
			seen[subject{c.origin, c.From}] = true
			kept = append(kept, c)
		}
	}
	slices.Reverse(kept)
	return kept
}

// settle lets the candidates on each version compete.
func settle(candidates []candidate) []Version {
	var undated []candidate
	for _, c := range candidates {
		if c.Deleted && c.From == NoTime {
			undated = append(undated, c)
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return a.From.Compare(b.From) })
	var versions []Version
	for rest := candidates; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].From == rest[0].From {
			n++
		}
		winner := winnerOf(rest[:n], undated)
		if !winner.Deleted || winner.From != NoTime {
			versions = append(versions, winner.Version)
		}
		rest = rest[n:]
	}
	return versions
}

func winnerOf(candidates, undatedDeletes []candidate) candidate {
	winner := candidates[0]
	for _, c := range candidates[1:] {
		if c.origin.Beats(c.timestamp, winner.origin, winner.timestamp) {
			winner = c
		}
	}
	for _, c := range undatedDeletes {
		// An origin that wrote again after its delete has withdrawn the delete for this version.
		withdrawn := slices.ContainsFunc(candidates, func(other candidate) bool { return other.origin == c.origin })
		if !withdrawn && c.origin.Beats(c.timestamp, winner.origin, winner.timestamp) {
			winner = c
		}
	}
	return winner
}
