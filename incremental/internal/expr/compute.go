package expr

import (
	"math"

	"github.com/graphcube/graphcube/internal/aggregate"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

// compute defines a column that is worked out from others in the same stage.
func (s *stage) compute(expr plan.Expr) *graphoid.Vector {
	switch e := expr.(type) {
	case plan.Nodes:
		return s.nodes(e)
	case plan.Constant:
		return s.constant(e)
	case plan.Apply:
		return s.apply(e)
	case plan.Kernel:
		return s.kernel(e)
	case plan.WindowOf:
		return s.windowOf(e)
	case plan.Arithmetic:
		left, right := s.column(e.Left), s.column(e.Right)
		operate := map[byte]func(a, b graphoid.Number) graphoid.Number{
			'+': graphoid.Number.Add, '-': graphoid.Number.Sub, '*': graphoid.Number.Mul, '/': graphoid.Number.Div,
			plan.SameOrMixed: sameOrMixed,
		}[e.Op]
		return s.numbers(func(row int) graphoid.Number { return operate(left.Numbers[row], right.Numbers[row]) })
	case plan.Bin:
		of := s.column(e.Of)
		return s.numbers(func(row int) graphoid.Number { return e.Bins.Of(of.Numbers[row]) })
	case plan.Calendar:
		of := s.column(e.Of)
		return s.define(plan.TimeType, func(out *graphoid.Vector) {
			out.Instants = batch.Sized(out.Instants, s.n)
			e.From.Climb(out.Instants, of.Instants[:s.n], e.To, s.program.run.Schema.Zone)
		})
	}
	either := expr.(plan.EitherTime)
	first := s.column(either.First)
	second := s.column(either.Second)
	return s.instants(func(row int) graphoid.Instant {
		if first.Instants[row] == graphoid.NoTime {
			return second.Instants[row]
		}
		return first.Instants[row]
	})
}

func (s *stage) kernel(e plan.Kernel) *graphoid.Vector {
	var arguments []*graphoid.Vector
	for _, argument := range e.Of {
		arguments = append(arguments, s.column(argument))
	}
	kernel := aggregate.KernelNamed(e.Name)
	return s.define(e.Gives, func(out *graphoid.Vector) {
		out.Reset()
		kernel(s.program.run.Dict, arguments, s.n, out)
	})
}

func sameOrMixed(a, b graphoid.Number) graphoid.Number {
	if a.Compare(b) != 0 {
		return graphoid.Int(int64(graphoid.Mixed))
	}
	return a
}

func (s *stage) numbers(value func(row int) graphoid.Number) *graphoid.Vector {
	return s.define(plan.NumberType, func(out *graphoid.Vector) {
		out.Numbers = batch.Sized(out.Numbers, s.n)
		for row := range out.Numbers {
			out.Numbers[row] = value(row)
		}
	})
}

func (s *stage) instants(value func(row int) graphoid.Instant) *graphoid.Vector {
	return s.define(plan.TimeType, func(out *graphoid.Vector) {
		out.Instants = batch.Sized(out.Instants, s.n)
		for row := range out.Instants {
			out.Instants[row] = value(row)
		}
	})
}

func (s *stage) constant(e plan.Constant) *graphoid.Vector {
	switch e.Of.Kind {
	case plan.NumberKind:
		return s.numbers(func(int) graphoid.Number { return e.Number })
	case plan.TimeKind:
		return s.instants(func(int) graphoid.Instant { return e.Instant })
	}
	return s.define(e.Of, func(out *graphoid.Vector) {
		out.Reset()
		for range s.n {
			out.Symbols = append(out.Symbols, e.Symbols...)
			out.EndSet()
		}
	})
}

func (s *stage) apply(e plan.Apply) *graphoid.Vector {
	of := s.column(e.Of)
	switch e.Function {
	case plan.OrZero:
		return s.numbers(func(row int) graphoid.Number {
			if of.Numbers[row].Missing() {
				return graphoid.Int(0)
			}
			return of.Numbers[row]
		})
	case plan.SquareRoot:
		return s.numbers(func(row int) graphoid.Number { return graphoid.FromFloat(math.Sqrt(of.Numbers[row].Float())) })
	case plan.Size:
		width := e.Of.Type().Width
		return s.numbers(func(row int) graphoid.Number { return graphoid.Int(int64(len(of.Set(row)) / width)) })
	case plan.NodeCode:
		return s.numbers(func(row int) graphoid.Number {
			code := graphoid.Int(0)
			for _, symbol := range of.Set(row) {
				code = code.Mul(graphoid.Int(1 << 32)).Add(graphoid.Int(int64(symbol)))
			}
			return code
		})
	case plan.Seconds:
		return s.numbers(func(row int) graphoid.Number {
			t := of.Instants[row]
			if t != graphoid.NoTime {
				return graphoid.Int(t.Seconds).Add(graphoid.Decimal(int64(t.Nanos), 9).Reduced())
			}
			return graphoid.Number{}
		})
	case plan.FromSeconds:
		return s.instants(func(row int) graphoid.Instant { return fromSeconds(of.Numbers[row]) })
	case plan.Spell:
		return s.spell(of)
	case plan.Unspell:
		return s.unspell(of)
	}
	return s.instants(func(row int) graphoid.Instant {
		t := of.Instants[row]
		switch {
		case t == graphoid.NoTime:
			return graphoid.Forever
		case e.Function == plan.JustBefore:
			return t.Previous()
		default:
			return t
		}
	})
}

func fromSeconds(n graphoid.Number) graphoid.Instant {
	if n.Missing() {
		return graphoid.NoTime
	}
	seconds := n.FloorTo(graphoid.Int(1))
	nanos := n.Sub(seconds).Mul(graphoid.Int(1e9))
	return graphoid.Instant{Seconds: int64(math.Round(seconds.Float())), Nanos: int32(math.Round(nanos.Float()))}
}

func (s *stage) spell(numbers *graphoid.Vector) *graphoid.Vector {
	var texts []byte
	var ends []uint32
	return s.define(plan.PlainSet, func(out *graphoid.Vector) {
		dict := s.program.run.Dict
		out.Reset()
		texts = texts[:0]
		ends = ends[:0]
		for row, n := range numbers.Numbers[:s.n] {
			if n.Missing() {
				texts = append(texts, dict.Text(graphoid.Unknown)...)
			} else {
				texts, _ = n.AppendText(texts)
			}
			ends = append(ends, uint32(len(texts)))
			out.Offsets = append(out.Offsets, uint32(row+1))
		}
		out.Symbols = dict.InternAll(out.Symbols, texts, ends)
	})
}

func (s *stage) unspell(nodes *graphoid.Vector) *graphoid.Vector {
	return s.numbers(func(row int) (n graphoid.Number) {
		set := nodes.Set(row)
		if len(set) == 1 {
			n, _ = graphoid.ParseNumber([]byte(s.program.run.Dict.Text(set[0]))) // Text that spells no number is missing.
		}
		return n
	})
}

func (s *stage) windowOf(e plan.WindowOf) *graphoid.Vector {
	of, w := s.column(e.Of), e.Windows
	// Neighbouring rows are mostly close in time, so one answer serves from start to end.
	var start, end int64
	var answer graphoid.Instant
	return s.instants(func(row int) graphoid.Instant {
		t := of.Instants[row]
		switch {
		case t.Seconds >= start && t.Seconds < end:
			return answer
		case t == graphoid.NoTime || t == graphoid.Forever:
			return t
		}
		answer = e.At(t)
		k := answer.Seconds
		switch e.Part {
		case plan.LastWindow:
			start = w.Start(k).Seconds
			end = w.Start(k + 1).Seconds
		case plan.FirstWindow:
			start = w.End(k - 1).Seconds
			end = w.End(k).Seconds
		default:
			start = t.Seconds
			end = t.Seconds + 1
		}
		return answer
	})
}
