package plan

import "slices"

// Tagged reports whether the nodes in one of a cuboid's key columns start with a tag,
// which is no symbol of the dictionary.
func (g *Group) Tagged(key int) bool {
	return slices.ContainsFunc(g.Feeds, func(f *Feed) bool { return f.tagged(f.Columns[key]) })
}

func (f *Feed) tagged(expr Expr) bool {
	switch e := expr.(type) {
	case Nodes:
		return slices.ContainsFunc(e.Parts, func(part Part) bool { return part.Tag != NoTag })
	case Chosen:
		tagged := false
		Expansions(f.Steps)[e.Expansion].Rewrite(func(set Expr) Expr {
			tagged = tagged || f.tagged(set)
			return set
		})
		return tagged
	case Input:
		scan, scans := f.From.(*Scan)
		givesTags := func(s ScanSource) bool { return new(Feed).tagged(s.Columns[e.Index]) }
		return scans && slices.ContainsFunc(scan.Sources, givesTags)
	}
	return false
}
