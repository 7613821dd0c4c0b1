package registry

// The texts that are digested here are stored, or compared between nodes of different releases, so they are frozen.
// docs/format.md describes them.

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

// ViewID is what a view's checkpoint is stored under.
func (r *Registry) ViewID(definition store.Definition, query *plan.Query) store.ViewID {
	id := r.digest(definition, query, r.env.Store.Provenance(query.Reads()))
	return cmp.Or(r.carried[id], id)
}

// digest covers all that a view's cells depend on.
func (r *Registry) digest(definition store.Definition, query *plan.Query, provenance string) store.ViewID {
	cuboids := query.Cuboids()
	text := fmt.Sprintf("%s %d %s %s %s\n",
		definition.Name, definition.Serial, plan.Signatures(cuboids), r.env.Cube.Schema.Zone, provenance)
	// A cuboid knows levels and measures by number, so what those numbers are read from counts too.
	for _, cuboid := range cuboids {
		for _, dimension := range r.env.Cube.Schema.Dimensions {
			text += r.fieldsBehind(dimension.Name, cuboid.FieldsRead(dimension))
		}
	}
	sum := sha256.Sum256([]byte(text))
	return store.ViewID(sum[:])
}

// fieldsBehind says which fields a dimension's sources read the names from.
// One more source that reads them alike changes nothing.
func (r *Registry) fieldsBehind(dimension string, names []string) string {
	var bySource []string
	for _, s := range r.env.Cube.Sources {
		if s.Into != dimension {
			continue
		}
		fields := ""
		for _, name := range names {
			fields += strconv.Quote(cmp.Or(s.Fields[name], name))
		}
		bySource = append(bySource, fields)
	}
	alike := slices.Compact(slices.Clone(bySource))
	if len(alike) == 1 {
		return alike[0]
	}
	return strings.Join(bySource, ",")
}

// Signature differs between nodes whose cube files give a view other cells.
func Signature(d store.Definition, query *plan.Query) string {
	return fmt.Sprintf("%s %d", query.Identity(), d.RetentionMillis)
}

// Lineup digests what all shards must agree on: how each source is read, and what the files hold.
// Those of edges count too, since any node may get shard 0.
func Lineup(cube *config.Cube) (string, error) {
	declared, err := sources.Declare(cube, slog.New(slog.DiscardHandler))
	if err != nil {
		return "", err
	}
	var signatures []string
	for _, source := range declared {
		signatures = append(signatures, sourceSignature(source))
	}
	text := fmt.Sprintf("%s %s\n", listSignature(signatures), cube.Schema.Zone)
	for _, edge := range cube.Schema.Edges {
		measures := listSignature(edge.Measures)
		text += fmt.Sprintf("%s %s %s %s %s\n", edge.Name, edge.Key, edge.Time, edge.ValidUntil, measures)
	}
	for _, dimension := range cube.Schema.Dimensions {
		levels := listSignature(dimension.Levels())
		measures := listSignature(dimension.Measures)
		text += fmt.Sprintf("%s %s %s %s\n", dimension.Name, levels, measures, dimension.ValidFrom)
	}
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:12]), nil
}

func sourceSignature(s store.Source) string {
	return fmt.Sprintf("{%s %s %s %t %s %s %s %s}",
		s.Into, s.Name, s.Content, s.Gone,
		mapSignature(s.Fields), listSignature(s.Columns), s.TimeFormat, mapSignature(s.Settings))
}

func listSignature(texts []string) string { return "[" + strings.Join(texts, " ") + "]" }

func mapSignature(values map[string]string) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, key+":"+values[key])
	}
	return "map" + listSignature(pairs)
}
