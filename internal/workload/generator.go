package workload

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
)

const (
	citiesPerCountry   = 20
	maxDurationSeconds = 3600
)

// Options shapes a benchmark workload. Start from [Standard].
type Options struct {
	Seed                                 uint64
	Phones, Customers, Cities, Operators int
	MinCallees, MaxCallees               int
	// CallsPerSecond counts in event time, which runs from Start in whole seconds.
	CallsPerSecond int
	Start          time.Time
	// Skew is the Zipf exponent: phone k is drawn in proportion to 1/(k+1)^Skew. At 0 all are alike.
	Skew float64
}

// Standard returns the standard workload's options.
func Standard() Options {
	return Options{
		Seed: 1, Phones: 100_000, Customers: 60_000, Cities: 200, Operators: 5,
		MinCallees: 1, MaxCallees: 4,
		CallsPerSecond: 4, Start: time.Date(2016, time.October, 10, 0, 0, 0, 0, time.UTC),
	}
}

// Generator makes a benchmark workload. It is safe for concurrent use.
type Generator struct {
	options Options
	// popularity is nil when phones are drawn uniformly.
	popularity weighted
}

// New checks the options and returns their generator.
func New(o Options) (*Generator, error) {
	switch {
	case o.Cities < 1 || o.Customers < o.Cities || o.Phones < o.Customers:
		return nil, fmt.Errorf("%d phones, %d customers and %d cities do not nest; "+
			"give at least one city, a customer for each city and a phone for each customer", o.Phones, o.Customers, o.Cities)
	case o.Operators < 1 || o.CallsPerSecond < 1:
		return nil, errors.New("operators and calls per second must each be 1 or more")
	case o.MinCallees < 0 || o.MaxCallees < o.MinCallees || o.MaxCallees >= o.Phones:
		return nil, fmt.Errorf("a call cannot have %d to %d callees; give a range within 0 to %d",
			o.MinCallees, o.MaxCallees, o.Phones-1)
	case math.IsNaN(o.Skew) || o.Skew < 0:
		return nil, fmt.Errorf("a skew of %v is not a Zipf exponent; give 0 for none, or a number such as 1", o.Skew)
	}
	g := &Generator{options: o}
	if o.Skew > 0 {
		weights := make([]float64, o.Phones)
		for phone := range weights {
			weights[phone] = math.Pow(float64(phone+1), -o.Skew)
		}
		g.popularity = newWeighted(weights)
	}
	return g, nil
}

// Phones returns every phone, indexed by its ID.
func (g *Generator) Phones() []Phone {
	o := &g.options
	customers := numbered("customer", o.Customers)
	cities := numbered("city", o.Cities)
	operators := numbered("operator", o.Operators)
	countries := numbered("country", o.Cities/citiesPerCountry+1)
	phones := make([]Phone, o.Phones)
	for id := range phones {
		d := newDice(o.Seed, phoneStream, int64(id))
		// The first phones give every customer one, and the rest go to customers at random.
		customer := id
		if id >= o.Customers {
			customer = d.below(o.Customers)
		}
		city := customer % o.Cities
		operator := operators[d.below(o.Operators)]
		phones[id] = Phone{id, customers[customer], cities[city], countries[city/citiesPerCountry], operator}
	}
	return phones
}

func numbered(prefix string, count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = prefix + strconv.Itoa(i)
	}
	return names
}

// Fill makes the call with the given ID, which counts from 0. It allocates only to grow call.Callees.
func (g *Generator) Fill(call *Call, id int64) {
	o := &g.options
	d := newDice(o.Seed, callStream, id)
	call.ID, call.Start = id, time.Unix(o.Start.Unix()+id/int64(o.CallsPerSecond), 0).UTC()
	call.Caller, call.Callees = g.drawPhone(&d), call.Callees[:0]
	for range o.MinCallees + d.below(o.MaxCallees-o.MinCallees+1) {
		call.invite(g.drawPhone(&d), o.Phones)
	}
	call.DurationSeconds = 1 + d.below(maxDurationSeconds)
}

func (g *Generator) drawPhone(d *dice) int {
	if g.popularity == nil {
		return d.below(g.options.Phones)
	}
	return g.popularity.draw(d)
}
