package plan

// Signatures are part of the stored format: a view's id is a digest of those of its cuboids, and a cluster stores and
// exchanges those of the other nodes. So each is spelled out here from numbers, truth values and texts, and no struct
// is handed to fmt. The spelling is frozen, uneven spaces included.
//
// A new field adds nothing while it has its zero value. Otherwise it appends " name=value" inside its part's brackets.

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
)

// digest keeps a node's signature short, and computes it once however many nodes read this one.
type digest struct {
	once sync.Once
	text string
}

func (d *digest) of(describe func() string) string {
	d.once.Do(func() {
		sum := sha256.Sum256([]byte(describe()))
		d.text = hex.EncodeToString(sum[:16])
	})
	return d.text
}

// Signatures is the signature of a list of parts.
func Signatures[Part fmt.Stringer](parts []Part) string { return list(parts, Part.String) }

func list[Item any](items []Item, signature func(Item) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = signature(item)
	}
	return words(texts)
}

func words(texts []string) string { return "[" + strings.Join(texts, " ") + "]" }

func integers(numbers []int) string { return list(numbers, strconv.Itoa) }

func optional(part fmt.Stringer) string {
	if part == nil {
		return "<nil>"
	}
	return part.String()
}

// Nodes of the plan.

func (f *Feed) String() string {
	return fmt.Sprintf("feed(%s %s %s)", optional(f.From), Signatures(f.Steps), Signatures(f.Columns))
}

func (s *Scan) String() string { return "scan" + list(s.Sources, ScanSource.signature) }

func (s ScanSource) signature() string { return fmt.Sprintf("{%s %s}", s.Name, Signatures(s.Columns)) }

func (s *Stored) String() string { return fmt.Sprintf("stored(%s)", s.Group) }

func (g *Group) String() string {
	return g.digest.of(func() string {
		return fmt.Sprintf("group%s %d %s %t", Signatures(g.Feeds), g.Keys, list(g.Folds, Fold.signature), g.Total)
	})
}

func (f Fold) signature() string { return fmt.Sprintf("{%s %s}", f.Kind, f.Fraction) }

func (s *Spread) String() string {
	return s.digest.of(func() string {
		text := fmt.Sprintf("spread%s %s %t", Signatures(s.Inputs()), windowsSignature(s.Windows), s.Growing)
		if s.Wanted != nil {
			text += fmt.Sprintf(" wanted=%d..%d", s.Wanted.First, s.Wanted.Last)
		}
		return text
	})
}

func (j *Join) String() string {
	return j.digest.of(func() string {
		return fmt.Sprintf("join%s %d %t %t %t", Signatures(j.Inputs()), j.Keys, j.Pairs, j.LeftAlone, j.RightAlone)
	})
}

func (t *Top) String() string {
	return t.digest.of(func() string {
		formats := list(t.Formats, Format.signature)
		return fmt.Sprintf("top%s %d %d %s %s", t.From, t.Partition, t.N, formats, t.By.signature())
	})
}

func (f Format) signature() string {
	return fmt.Sprintf("{%s %t %t %s}", list(f.Types, nodeTypeSignature), f.List, f.Sequence, f.TimeLevel)
}

func (k SortKey) signature() string {
	return fmt.Sprintf("{%d %t %t}", k.Column, k.Descending, k.NullsFirst)
}

func (t Type) signature() string { return fmt.Sprintf("{%d %d}", t.Kind, t.Width) }

// Graphs.

func (g *Graph) String() string {
	return g.digest.of(func() string {
		return fmt.Sprintf("graph%s %d %s %t%s%s %s %s %s",
			Signatures(g.Inputs()), g.Partition, g.Format.signature(), g.Undirected, g.Subject,
			list(g.Measures, GraphMeasure.signature), g.Paths.signature(),
			list(g.Patterns, Pattern.signature), list(g.Matches, Type.signature))
	})
}

// Three options have a place in the signature of every measure, whether or not it takes them.
func (m GraphMeasure) signature() string {
	damping := 0.85
	others := ""
	for _, option := range m.Numbers {
		switch option.Name {
		case "damping":
			damping = option.Value
		case "iterations", "error":
		default:
			others += fmt.Sprintf(" %s=%g", option.Name, option.Value)
		}
	}
	if m.Seeds != nil {
		others += " seeds=" + m.Seeds.String()
	}
	return fmt.Sprintf("{%s %g %d %d %s %g %s%s}",
		m.Function, damping, int(m.Number("iterations")), m.Weight, m.From, m.Number("error"), Signatures(m.Bins), others)
}

func (p Paths) signature() string {
	return fmt.Sprintf("{[%s %s] %d %t %t [%s %s]%s}",
		optional(p.Ends[0]), optional(p.Ends[1]), p.Weight, p.WithPath, p.Counted,
		Signatures(p.Classes[0]), Signatures(p.Classes[1]), p.Timing.signature())
}

func (t Timing) signature() string {
	if !t.IsSet() {
		return ""
	}
	return fmt.Sprintf(" timing=%t,%d", t.InOrder, t.Within)
}

func (g Gap) signature() string { return fmt.Sprintf("{%d %d %s}", g.From, g.To, g.Most) }

func (p Pattern) signature() string {
	rising := list(p.Rising, func(pair [2]int) string { return integers(pair[:]) })
	gaps := ""
	if p.Gaps != nil {
		gaps = " gaps=" + list(p.Gaps, Gap.signature)
	}
	return fmt.Sprintf("{%s %s %s %s %s%s}",
		p.Name, list(p.Nodes, PatternNode.signature), list(p.Edges, PatternEdge.signature),
		list(p.Optional, strconv.FormatBool), rising, gaps)
}

func (n PatternNode) signature() string {
	return fmt.Sprintf("{%d %d %s %s}", n.Part, n.Column, integers(n.Tags), optional(n.Keep))
}

func (e PatternEdge) signature() string {
	text := fmt.Sprintf("%d %d %d %d %t %d %d %t %s %d",
		e.Part, e.From, e.To, e.Relation, e.EitherWay, e.Least, e.Most, e.Each, integers(e.Columns), e.HopsColumn)
	if e.Ends != nil {
		text += " ends=" + integers(e.Ends)
	}
	if e.Mark != 0 {
		text += fmt.Sprintf(" mark=%d", e.Mark)
	}
	return "{" + text + e.Timing.signature() + "}"
}

func (e *Enrich) String() string {
	return e.digest.of(func() string {
		return fmt.Sprintf("enrich%s %d %d", Signatures(e.Inputs()), e.Partition, e.Roles)
	})
}

// Steps.

func (s Filter) String() string  { return fmt.Sprintf("filter(%s)", s.Keep) }
func (s Repeat) String() string  { return fmt.Sprintf("repeat(%s)", s.Count) }
func (s Subsets) String() string { return fmt.Sprintf("subsets(%d %s)", s.N, s.Of) }

func (s Links) String() string {
	return fmt.Sprintf("links(%s %s %s %t)", s.From, s.To, s.Mutual, s.BothWays)
}

// Conditions.

func (c Junction) String() string { return fmt.Sprintf("junction(%t %s)", c.Any, Signatures(c.Of)) }
func (c Not) String() string      { return fmt.Sprintf("not(%s)", c.Of) }
func (c Compare) String() string  { return fmt.Sprintf("(%s %s %s)", c.Left, c.Op, c.Right) }

func (c NodeTest) String() string {
	return fmt.Sprintf("test(%t %s %s %s %s)", c.Any, c.Set, c.Op, list(c.Texts, strconv.Quote), Signatures(c.Numbers))
}

// Expressions.

func (e Input) String() string      { return fmt.Sprintf("$%d", e.Index) }
func (e Chosen) String() string     { return fmt.Sprintf("chosen(%d %d)", e.Expansion, e.Slot) }
func (e Arithmetic) String() string { return fmt.Sprintf("(%s %c %s)", e.Left, e.Op, e.Right) }
func (e Apply) String() string      { return fmt.Sprintf("%s(%s)", e.Function, e.Of) }
func (e Bin) String() string        { return fmt.Sprintf("bin(%s %s)", e.Of, Signatures(e.Bins)) }
func (e Calendar) String() string   { return fmt.Sprintf("calendar(%s %s %s)", e.Of, e.From, e.To) }
func (e Kernel) String() string     { return fmt.Sprintf("kernel(%s %s)", e.Name, Signatures(e.Of)) }
func (e EitherTime) String() string { return fmt.Sprintf("either(%s %s)", e.First, e.Second) }

func (e WindowOf) String() string {
	return fmt.Sprintf("window_%s(%s %s)", e.Part, e.Of, windowsSignature(e.Windows))
}

func (e Constant) String() string {
	switch e.Of.Kind {
	case SetKind:
		return fmt.Sprintf("set(%d %s)", e.Of.Width, list(e.Symbols, symbolSignature))
	case TimeKind:
		return fmt.Sprintf("moment{%d %d}", e.Instant.Seconds, e.Instant.Nanos)
	}
	return e.Number.String()
}

// Sets of nodes.

func (n Nodes) String() string { return fmt.Sprintf("nodes(%d %s)", n.Width, Signatures(n.Parts)) }
func (p Part) String() string  { return fmt.Sprintf("{%s to %s}", p.Origin(), Shape.signature(p.Shape)) }

// Origin is the signature of the part's nodes before they climb.
func (p Part) Origin() string {
	dimension := ""
	if p.Dimension != nil {
		dimension = p.Dimension.Name
	}
	return fmt.Sprintf("%s#%d %s%s at %s %t within %s",
		optional(p.Source), p.SourceTag, dimension, Signatures(p.Held),
		optional(p.At), p.AnyVersion, list(p.Within, Membership.signature))
}

func (s Shape) signature() string      { return fmt.Sprintf("{%d %s}", s.Tag, Signatures(s.Levels)) }
func (m Membership) signature() string { return fmt.Sprintf("{%s %s}", m.Shape.signature(), m.In) }

func (l Level) String() string {
	if l.Derived == nil {
		return strconv.Itoa(l.Base)
	}
	return fmt.Sprintf("%d %s", l.Base, l.Derived.signature())
}

func (d Derivation) signature() string {
	return fmt.Sprintf("{%d %d %s %d}", d.Measure, d.Prefix, Signatures(d.Bins), d.Enriched)
}

// Values of the model.

func windowsSignature(w graphoid.Windows) string {
	return fmt.Sprintf("%s %s %s", spanSignature(w.Size), spanSignature(w.Step), w.Zone)
}

func spanSignature(s graphoid.Span) string {
	return fmt.Sprintf("{%d %d %d %d}", s.Seconds, s.Days, s.Weeks, s.Months)
}

func nodeTypeSignature(t NodeType) string {
	return fmt.Sprintf("{%s %s}", t.Dimension, words(t.Levels))
}

func symbolSignature(s graphoid.Symbol) string { return strconv.FormatUint(uint64(s), 10) }
