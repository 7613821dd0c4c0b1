package config

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

var fileStart = place{1, 1}

// parseYAML returns the file's one document, or nil if it cannot be read.
func parseYAML(raw []byte, r *report) *value {
	if len(raw) > maxFileBytes {
		r.fail(fileStart, "the file is past the limit of %d KiB; check that this is the cube file, and not a data file",
			maxFileBytes>>10)
		return nil
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(string(raw), "\ufeff"))
	if !checkCharacters(text, r) {
		return nil
	}
	tokens := lexer.Tokenize(mask(text))
	if !checkShape(tokens, r) {
		return nil
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		explainSyntax(err, text, r)
		return nil
	}
	documents := slices.DeleteFunc(file.Docs, func(d *ast.DocumentNode) bool {
		return d.Body == nil || d.Body.Type() == ast.DirectiveType
	})
	if len(documents) == 0 {
		r.fail(fileStart, "the file is empty; a cube declares dimensions, edges, sources and views")
		return nil
	}
	if len(documents) > 1 {
		r.fail(startOf(documents[1].Body), "a second YAML document starts here; remove the --- above it")
		return nil
	}
	c := converter{report: r, anchors: map[string]anchor{}, lines: strings.Split(text, "\n")}
	root := c.convert(documents[0].Body)
	if c.values > maxValues {
		r.failTooManyValues()
		return nil
	}
	return root
}

func explainSyntax(err error, text string, r *report) {
	at, cause := fileStart, err.Error()
	syntax, ok := errors.AsType[yaml.Error](err)
	if ok && syntax.GetToken() != nil {
		at, cause = placeOfToken(syntax.GetToken()), syntax.GetMessage()
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]
		tab := strings.IndexByte(indent, '\t')
		if tab >= 0 && i+1 == at.line {
			r.fail(place{at.line, tab + 1}, "YAML does not indent with tabs; use spaces")
			return
		}
	}
	remedy := "check the indentation, and quote a value that holds ': ' or starts with a symbol"
	if strings.Contains(cause, "flow") || strings.ContainsAny(cause, "]}") {
		remedy = "close each [ and {, and put commas between their items"
	} else if strings.Contains(cause, "quote") {
		remedy = "close the quotes"
	}
	if nearSecret(lines, at.line) {
		r.fail(at, "not valid YAML; %s", remedy)
		return
	}
	quoted := strconv.Quote(unmasker.Replace(cause))
	r.fail(at, "not valid YAML: %s; %s", quoted[1:len(quoted)-1], remedy)
}

func placeOfToken(t *token.Token) place {
	if t == nil || t.Position == nil {
		return fileStart
	}
	return place{max(t.Position.Line, 1), max(t.Position.Column, 1)}
}

// startOf places a node. The parser would place an indented map at its first colon.
func startOf(node ast.Node) place {
	m, ok := node.(*ast.MappingNode)
	if ok && !m.IsFlowStyle && len(m.Values) > 0 {
		node = m.Values[0].Key
	}
	return placeOfToken(node.GetToken())
}

// converter turns the parser's nodes into values, resolving aliases and references to the environment.
type converter struct {
	*report
	anchors map[string]anchor
	values  int
	lines   []string
}

// quote shows a piece of the file in a message, unless it may be a secret.
func (c *converter) quote(text string, at place) string {
	if nearSecret(c.lines, at.line) {
		text = "…"
	}
	return strconv.Quote(text)
}

type anchor struct {
	value *value
	size  int
}

func (c *converter) convert(node ast.Node) *value {
	if node == nil {
		return &value{place: fileStart}
	}
	v := &value{place: startOf(node), kind: broken}
	c.values++
	if c.values > maxValues {
		return v
	}
	switch node := node.(type) {
	case *ast.MappingNode:
		v.kind, v.braced, v.entries = mapping, node.IsFlowStyle, c.convertEntries(node.Values)
	case *ast.SequenceNode:
		v.kind = list
		for _, item := range node.Values {
			v.items = append(v.items, c.convertItem(item))
		}
	case *ast.AnchorNode:
		before := c.values
		v = c.convert(node.Value)
		c.anchors[node.Name.GetToken().Value] = anchor{v, c.values - before}
	case *ast.AliasNode:
		name := node.Value.GetToken().Value
		if found, ok := c.anchors[name]; ok {
			c.values += found.size
			return found.value
		}
		c.fail(v.place, "there is no anchor %s above this alias; define it first, or put the value in quotes",
			c.quote("&"+name, v.place))
	case *ast.TagNode:
		c.fail(v.place, "YAML tags are not supported; remove %s, or put the value in quotes",
			c.quote(node.Start.Value, v.place))
	case *ast.NullNode:
		v.kind = blank
	case *ast.LiteralNode:
		v.line++ // The text starts below its | or >.
		v.column = 1
		c.setText(v, strings.TrimSpace(node.Value.Value))
	default:
		c.setText(v, node.GetToken().Value)
	}
	return v
}

// convertItem keeps the word null as written, for in a list it can only be a name.
func (c *converter) convertItem(node ast.Node) *value {
	v := c.convert(node)
	null, ok := node.(*ast.NullNode)
	if ok && null.Token.Type == token.NullType && null.Token.Value != "~" {
		v.kind, v.text = scalar, null.Token.Value
	}
	return v
}

func (c *converter) setText(v *value, masked string) {
	if text, ok := expand(unmasker.Replace(masked), v.place, c.report); ok {
		v.kind, v.text = scalar, text
	}
}

func (c *converter) convertEntries(pairs []*ast.MappingValueNode) []entry {
	var entries []entry
	written := map[string]int{}
	for _, pair := range pairs {
		key := &value{place: startOf(pair.Key), kind: scalar, text: unmasker.Replace(pair.Key.GetToken().Value)}
		content := c.convert(pair.Value)
		if content.kind == blank {
			content = &value{place: key.place}
		}
		switch pair.Key.(type) {
		case *ast.MergeKeyNode:
			entries = append(entries, c.merged(key, content)...)
			continue
		case *ast.AnchorNode, *ast.AliasNode, *ast.TagNode:
			c.fail(key.place, "a key must be plain text; remove the %s before it", c.quote(key.text, key.place))
			continue
		}
		if line, twice := written[key.text]; twice {
			c.fail(key.place, "%s is already given on line %d; remove or rename one", c.quote(key.text, key.place), line)
			continue
		}
		written[key.text] = key.line
		entries = append(entries, entry{key: key, value: content})
	}
	// A written key overrides a merged one, and an earlier merged key a later.
	return slices.DeleteFunc(entries, func(e entry) bool {
		_, taken := written[e.key.text]
		written[e.key.text] = e.key.line
		return e.merged && taken
	})
}

// merged returns the entries that a << key brings in.
func (c *converter) merged(key, content *value) []entry {
	maps := content.items
	if content.kind != list {
		maps = []*value{content}
	}
	var entries []entry
	for _, m := range maps {
		if m.kind != mapping && m.kind != broken {
			c.fail(key.place, "<< merges maps only; give it an alias of a map, as in <<: *call")
		}
		for _, e := range m.entries {
			entries = append(entries, entry{e.key, e.value, true})
		}
	}
	return entries
}
