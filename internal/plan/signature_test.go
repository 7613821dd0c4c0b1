package plan

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// unsigned says why a struct or a field has no place in a signature.
var unsigned = map[string]string{
	"Query":                  "it only says how to show the rows of its result",
	"Column":                 "it only says how to show a value",
	"digest":                 "it caches the signature",
	"GraphMeasure.NamesNode": "it follows from the function",
	"GraphMeasure.Seeded":    "it follows from the function, Seeds and From",
	"Kernel.Gives":           "it follows from the name",
	"Input.Of":               "it follows from the node that is read",
	"Chosen.Width":           "it follows from the step that chose",
	"Level.Name":             "renaming a level changes no cell",
	"Part.Added":             "it follows from the node that is read",
	"PatternEdge.HasTime":    "it follows from the relation",
	"Stored.View":            "equal groups hold equal cells, whichever view has them",
}

func signedParts() []fmt.Stringer {
	return []fmt.Stringer{
		&Feed{}, &Scan{}, &Stored{}, &Group{}, &Spread{}, &Join{}, &Top{}, &Graph{}, &Enrich{},
		&Filter{}, &Repeat{}, &Subsets{}, &Links{}, &Junction{}, &Not{}, &Compare{}, &NodeTest{},
		&Input{}, &Chosen{}, &Arithmetic{}, &Apply{}, &Bin{}, &Calendar{}, &EitherTime{}, &WindowOf{}, &Nodes{},
		&Kernel{}, &Constant{Of: PlainSet}, &Constant{Of: TimeType}, &Constant{Of: NumberType},
	}
}

// Two plans that differ in a field which the signature leaves out would share their cells.
func TestEveryFieldIsInASignature(t *testing.T) {
	signed := map[string]bool{}
	for i := range signedParts() {
		plain := sampler{varied: -1}
		signature := plain.signatureOf(signedParts()[i])
		for leaf, fields := range plain.leaves {
			other := sampler{varied: leaf}
			differs := other.signatureOf(signedParts()[i]) != signature
			for _, field := range fields {
				signed[field] = signed[field] || differs
			}
		}
	}
	for _, field := range declaredFields(t) {
		if _, seen := signed[field]; !seen {
			signed[field] = false
		}
	}
	for field, isSigned := range signed {
		owner, _, _ := strings.Cut(field, ".")
		excused := unsigned[field] != "" || unsigned[owner] != "" || strings.HasSuffix(field, ".digest")
		if isSigned == excused {
			t.Errorf("%s must be either in signature.go, where its zero value must add nothing, or in unsigned", field)
		}
	}
}

// sampler fills a part with values, of which the one numbered varied differs from its usual.
type sampler struct {
	varied int
	// leaves has, for each value, the fields that lead to it.
	leaves [][]string
}

func (s *sampler) signatureOf(part fmt.Stringer) string {
	s.fill(reflect.ValueOf(part).Elem(), nil)
	return part.String()
}

func (s *sampler) fill(value reflect.Value, fields []string) {
	n := 1
	if len(s.leaves) == s.varied {
		n = 2
	}
	if setLeaf(value, n) {
		s.leaves = append(s.leaves, fields)
		return
	}
	switch value.Kind() {
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		s.fill(value.Elem(), fields)
	case reflect.Slice, reflect.Array:
		if value.Kind() == reflect.Slice {
			value.Set(reflect.MakeSlice(value.Type(), 1, 1))
		}
		for i := range value.Len() {
			s.fill(value.Index(i), fields)
		}
	case reflect.Struct:
		for field, inner := range value.Fields() {
			if field.IsExported() {
				s.fill(inner, append(fields[:len(fields):len(fields)], value.Type().Name()+"."+field.Name))
			}
		}
	}
}

// setLeaf gives a value that has no parts its nth sample.
func setLeaf(value reflect.Value, n int) bool {
	name := fmt.Sprint("sample", n)
	compare := Compare{Whole(0), "=", Whole(int64(n))}
	samples := map[reflect.Type]any{
		reflect.TypeFor[Expr]():                Input{Index: n},
		reflect.TypeFor[Condition]():           compare,
		reflect.TypeFor[Step]():                Filter{compare},
		reflect.TypeFor[Node]():                &Scan{Sources: []ScanSource{{Name: name}}},
		reflect.TypeFor[graphoid.Number]():     graphoid.Int(int64(n)),
		reflect.TypeFor[*graphoid.Dimension](): &graphoid.Dimension{Name: name},
		reflect.TypeFor[*time.Location]():      time.FixedZone(name, 0),
	}
	switch sample := samples[value.Type()]; {
	case sample != nil:
		value.Set(reflect.ValueOf(sample))
	case value.Type() == reflect.TypeFor[Kind]():
		// The kind that a constant was given says which of its fields count.
		value.SetUint((value.Uint() + uint64(n) - 1) % 3)
	case value.CanInt():
		value.SetInt(int64(n))
	case value.CanUint():
		value.SetUint(uint64(n))
	case value.CanFloat():
		value.SetFloat(float64(n))
	case value.Kind() == reflect.Bool:
		value.SetBool(n == 2)
	case value.Kind() == reflect.String:
		value.SetString(name)
	default:
		return false
	}
	return true
}

// declaredFields reads the package's source, so that a new struct cannot go unnoticed.
func declaredFields(t *testing.T) (fields []string) {
	paths := must.Get(filepath.Glob("*.go"))(t)
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file := must.Get(parser.ParseFile(token.NewFileSet(), path, nil, 0))(t)
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.TypeSpec); ok {
				fields = append(fields, fieldsOf(spec)...)
			}
		}
	}
	return fields
}

func fieldsOf(spec *ast.TypeSpec) (fields []string) {
	declared, ok := spec.Type.(*ast.StructType)
	if !ok {
		return nil
	}
	for _, field := range declared.Fields.List {
		for _, name := range field.Names {
			fields = append(fields, spec.Name.Name+"."+name.Name)
		}
	}
	return fields
}
