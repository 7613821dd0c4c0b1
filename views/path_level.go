package views

import (
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

// pathLevel is a level whose value is the node at the end of a path from a member.
type pathLevel struct {
	name      token
	dimension *graphoid.Dimension
	path      patternPath
}

// readPathLevels gathers those of the cube file and of the query's derive steps.
func (c *compiler) readPathLevels() {
	for _, dimension := range c.schema.Dimensions {
		for _, name := range slices.Sorted(maps.Keys(dimension.Paths)) {
			c.pathLevels = append(c.pathLevels, pathLevel{name: token{kind: nameToken, text: name}, dimension: dimension})
		}
	}
	for _, s := range c.steps {
		for _, a := range s.assignments {
			if a.value.path == nil {
				continue
			}
			start := a.value.path.nodes[0]
			if len(start.types) != 1 || c.schema.Dimension(start.types[0].text) == nil {
				start.word.fail("a path starts at the dimension that gets the level, as in derive category = (:Product)-[:In]->()")
			}
			level := pathLevel{a.name, c.schema.Dimension(start.types[0].text), *a.value.path}
			if slices.Contains(level.dimension.Levels(), a.name.text) || slices.ContainsFunc(c.pathLevels, func(known pathLevel) bool {
				return known.dimension == level.dimension && known.name.text == a.name.text
			}) {
				a.name.fail("%s already has a level %v; choose another name", level.dimension.Name, a.name)
			}
			c.pathLevels = append(c.pathLevels, level)
		}
	}
}

func (c *compiler) isPathLevel(name string) bool {
	return slices.ContainsFunc(c.pathLevels, func(level pathLevel) bool { return level.name.text == name })
}

func (c *compiler) namesPathLevel(name *term) bool {
	return !name.isBareName() && c.isPathLevel(name.word.text)
}

// pathLevelsOf names those of one dimension, whether or not the rows have them.
func (c *compiler) pathLevelsOf(dimension *graphoid.Dimension) (names []string) {
	for _, level := range c.pathLevels {
		if level.dimension == dimension {
			names = append(names, level.name.text)
		}
	}
	return names
}

// makesRows reports whether a step gives rows of its own, whose nodes hold only their current levels.
func (s *step) makesRows() bool {
	return s.isGraphStep() || s.word.is("across") || s.word.is("union") || s.word.is("intersect")
}

// wantedPathLevels picks those that the rows can have, and that a step reads before new rows are made.
func (c *compiler) wantedPathLevels(from int, conditions []*term) (wanted []pathLevel) {
	for _, s := range c.steps[from:] {
		if !s.word.is("match") {
			conditions = append(conditions, s.terms()...)
		}
		if s.makesRows() {
			break
		}
	}
	for _, level := range c.pathLevels {
		atKey := slices.ContainsFunc(c.rows.fields, func(f field) bool {
			return f.kind == roleField && slices.ContainsFunc(f.parts, func(part plan.Part) bool {
				return part.Dimension == level.dimension && len(part.Levels) == 1 && part.Levels[0].IsKey()
			})
		})
		if atKey && slices.ContainsFunc(conditions, func(t *term) bool {
			return t != nil && t.mentions(func(name *term) bool { return !name.isBareName() && name.word.is(level.name.text) })
		}) {
			wanted = append(wanted, level)
		}
	}
	return wanted
}

// addPathLevels has the nodes of the rows carry the path levels that the steps from one on will read.
func (c *compiler) addPathLevels(from int, conditions ...*term) {
	levels := c.wantedPathLevels(from, conditions)
	if levels == nil {
		return
	}
	if at := c.firstStep("window"); at >= from && c.rows.fixedBy == nil && c.rows.window == nil && (c.records.lasting || c.records.timeless || c.records.members) {
		c.windowEarly(at, "these records get a path level window by window")
	}
	word := c.steps[min(from, len(c.steps)-1)].word
	var added []newLevel
	for _, level := range levels {
		// A path level lies above those whose paths it continues.
		lower := slices.DeleteFunc(slices.Clone(levels), func(other pathLevel) bool { return !c.continues(level, other) })
		added = append(added, newLevel{name: level.name, only: level.dimension})
		for _, other := range lower {
			added[len(added)-1].above = append(added[len(added)-1].above, other.name.text)
		}
	}
	regrouped, order := c.regrouped, c.order
	rows, hidesTime := c.rowsToEnrich(from)
	node := unite(word, rows.fields)
	rows = c.enrichRows(word, rows, hidesTime, &plan.Enrich{Values: c.pathValues(node, levels)}, func(field) bool { return false }, added)
	rows.input, rows.fixedBy = slices.Clone(rows.fields), c.rows.fixedBy
	c.rows, c.regrouped, c.order = rows, regrouped, order
}

func (c *compiler) pathOf(level pathLevel) patternPath {
	if level.path.nodes != nil {
		return level.path
	}
	p := &parser{tokens: lex(level.dimension.Paths[level.name.text]), example: "()-[:In]->()-[:PartOf]->()"}
	path := p.path()
	if p.peek().kind != endToken || path.word.kind != endToken {
		p.unexpected("the end of the path")
	}
	return path
}

func (c *compiler) continues(longer, shorter pathLevel) bool {
	long, short := c.pathOf(longer).edges, c.pathOf(shorter).edges
	return longer.dimension == shorter.dimension && len(long) > len(short) && slices.EqualFunc(long[:len(short)], short, func(a, b element) bool {
		return a.forwards == b.forwards && a.backwards == b.backwards && a.least == b.least && a.most == b.most &&
			slices.EqualFunc(a.types, b.types, func(x, y token) bool { return x.text == y.text })
	})
}

// pathValues gives each node, for each level, the symbol at the end of its paths: (mixed) if they differ, and none if it has no path.
func (c *compiler) pathValues(node field, levels []pathLevel) *plan.Feed {
	ends := &plan.Group{Keys: 1}
	for range levels {
		ends.Folds = append(ends.Folds, plan.Fold{Kind: plan.Min}, plan.Fold{Kind: plan.Max})
	}
	columns := []plan.Expr{plan.Input{Of: node.nodes().Type()}}
	for i, level := range levels {
		rows := c.pathEnds(level)
		start, end := rows.fields[fieldIndex(rows.fields, "start")], rows.fields[fieldIndex(rows.fields, "end")]
		feed := append([]plan.Expr{node.nodesOf(start.parts)}, slices.Repeat([]plan.Expr{plan.Absent(plan.NumberType)}, len(ends.Folds))...)
		code := plan.Apply{Function: plan.NodeCode, Of: end.value()}
		feed[1+2*i], feed[2+2*i] = code, code
		ends.Feeds = append(ends.Feeds, rows.feed(feed))
	}
	for i := range levels {
		columns = append(columns, plan.Arithmetic{Op: plan.SameOrMixed, Left: ends.Value(2 * i), Right: ends.Value(2*i + 1)}, plan.Absent(plan.NumberType))
	}
	return &plan.Feed{From: ends, Columns: columns}
}

// pathEnds compiles the query that matches a level's path, with the roles start and end.
func (c *compiler) pathEnds(level pathLevel) space {
	path := c.pathOf(level)
	first := path.nodes[0].word
	if path.edges == nil {
		first.fail("a path needs an edge, as in ()-[:In]->()")
	}
	word := func(text string) token {
		named := first
		named.kind, named.text = nameToken, text
		return named
	}
	query := &pipeline{}
	for _, edge := range path.edges {
		if edge.types == nil {
			edge.word.fail("each edge of a level's path needs its type, as in -[:In]->")
		}
		for _, name := range edge.types {
			if c.schema.Edge(name.text) == nil {
				name.fail("unknown edge type %v; %s", name, suggest.Remedy(name.text, "edge types", Catalog{Schema: &graphoid.Schema{Edges: c.schema.Edges}}.sourceNames()))
			}
			if !slices.ContainsFunc(query.sources, func(known token) bool { return known.text == name.text }) {
				query.sources = append(query.sources, name)
			}
		}
	}
	path.nodes = slices.Clone(path.nodes)
	start, end := &path.nodes[0], &path.nodes[len(path.nodes)-1]
	if start.named() || end.named() {
		first.fail("the ends of a level's path take no alias; write (:Type) or ()")
	}
	start.alias, start.types, end.alias = word("start"), []token{word(level.dimension.Name)}, word("end")
	if at := c.firstStep("asof"); at >= 0 {
		query.steps = []*step{c.steps[at]}
	}
	query.steps = append(query.steps, &step{word: word("match"), patterns: []pattern{{paths: []patternPath{path}}}})
	rows := compile(c.schema, c.lattice, c.pass, query).rows
	if len(rows.fields[fieldIndex(rows.fields, "end")].types()) > 1 {
		end.word.fail("this path can end at several types of node; name one, as in (:Type)")
	}
	return rows
}

// CheckPaths reports the first fault in the paths that a schema's dimensions declare.
func CheckPaths(schema *graphoid.Schema) error {
	c := &compiler{schema: schema, pass: &pass{}}
	c.readPathLevels()
	for _, level := range c.pathLevels {
		if err := caught(func() { c.pathEnds(level) }); err != nil {
			return fmt.Errorf("the path of %s.%s: %w", level.dimension.Name, level.name.text, err)
		}
	}
	return nil
}
