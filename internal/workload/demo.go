package workload

import (
	"math"
	"strconv"
	"time"
)

// The cities are real. Their phones, and the operators' shares, are made up.
var (
	demoCities = []struct {
		name   string
		phones int
	}{
		{"Buenos Aires", 600}, {"Salta", 200}, {"Córdoba", 400}, {"Ushuaia", 100},
		{"Rosario", 360}, {"Bariloche", 140}, {"Mendoza", 300}, {"Posadas", 140},
		{"La Plata", 220}, {"Neuquén", 140}, {"Tucumán", 220}, {"Mar del Plata", 180},
	}
	demoOperators      = []string{"Claro", "Personal", "Movistar", "Tuenti"}
	demoOperatorShares = newWeighted([]float64{38, 32, 24, 6})
	// demoGroupSizes weighs calls with one callee, with two, and so on.
	demoGroupSizes = newWeighted([]float64{5, 3, 2, 1})
)

const (
	// Of all callees, these shares are in the city in the spotlight and in the caller's own.
	spotlightShare, localShare = 0.4, 0.2
	windowsInSpotlight         = 2
	meanDemoDurationSeconds    = 180
)

// Demo makes group calls among 3,000 phones in twelve Argentine cities. One city after another
// draws a large share of the calls, so a ranking of cities changes from window to window.
// It is safe for concurrent use.
type Demo struct {
	seed          uint64
	windowSeconds int64
	phones        []Phone
	// firstPhones holds each city's lowest phone, and cityOf each phone's city.
	firstPhones, cityOf []int
}

// NewDemo returns a demo whose ranking has windows of the given length, in
// whole seconds of event time. The leading city changes every two windows.
func NewDemo(seed uint64, window time.Duration) *Demo {
	demo := &Demo{seed: seed, windowSeconds: max(int64(window/time.Second), 1)}
	for index, city := range demoCities {
		demo.firstPhones = append(demo.firstPhones, len(demo.phones))
		for range city.phones {
			id := len(demo.phones)
			d := newDice(seed, phoneStream, int64(id))
			// Every city has an even number of phones, so no customer's two are in different cities.
			customer := "customer" + strconv.Itoa(id/2)
			demo.phones = append(demo.phones,
				Phone{id, customer, city.name, "Argentina", demoOperators[demoOperatorShares.draw(&d)]})
			demo.cityOf = append(demo.cityOf, index)
		}
	}
	return demo
}

// Phones returns every phone, indexed by its ID. The caller must not change them.
func (demo *Demo) Phones() []Phone { return demo.phones }

// Fill makes the call with the given ID and start. It allocates only to grow call.Callees.
func (demo *Demo) Fill(call *Call, id int64, start time.Time) {
	d := newDice(demo.seed, callStream, id)
	call.ID, call.Start = id, start.Truncate(time.Millisecond)
	call.Caller, call.Callees = d.below(len(demo.phones)), call.Callees[:0]
	for range 1 + demoGroupSizes.draw(&d) {
		var callee int
		chance := d.fraction()
		switch {
		case chance < spotlightShare:
			callee = demo.phoneIn(demo.spotlight(start, &d), &d)
		case chance < spotlightShare+localShare:
			callee = demo.phoneIn(demo.cityOf[call.Caller], &d)
		default:
			callee = d.below(len(demo.phones))
		}
		call.invite(callee, len(demo.phones))
	}
	call.DurationSeconds = 1 + int(-meanDemoDurationSeconds*math.Log(1-d.fraction()))
}

// spotlight moves steadily along the cities. Between two, it falls more often on the nearer.
func (demo *Demo) spotlight(at time.Time, d *dice) int {
	position := float64(at.UnixMilli()) / float64(1000*demo.windowSeconds*windowsInSpotlight)
	cities := int64(len(demoCities))
	return int((int64(math.Floor(position+d.fraction()))%cities + cities) % cities)
}

func (demo *Demo) phoneIn(city int, d *dice) int {
	return demo.firstPhones[city] + d.below(demoCities[city].phones)
}
