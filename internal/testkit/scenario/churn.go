package scenario

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const (
	phonesPerCity = 3
	phonesPerShop = 6
	countries     = 9
)

// churn writes a network's records. The phones stand on a circle and mostly call those near them, which gives long
// paths, triangles, and components that hang on one link.
type churn struct {
	*Network
	rng      *rand.Rand
	phones   int
	lastTick int
	keys     int
	live     []tie
	deleted  []tie
}

// tie is an edge of a network. Its nodes are places on the circle, the caller first.
type tie struct {
	edgeType string
	key      int
	nodes    []int
	at       time.Time
	measures draft
}

func (c *churn) change() {
	count := pick(c.rng, 1, 1, 1, 1, 2, 2, 3, 6)
	if chance(c.rng, 3) {
		count = c.phones / 2
	}
	for range count {
		switch roll := c.rng.IntN(100); {
		case roll < 28 || len(c.live) < 5:
			c.add()
		case roll < 48:
			c.remove(c.someTie())
		case roll < 53:
			c.cutOff()
		case roll < 63 && c.deleted != nil:
			c.restore()
		case roll < 88:
			c.correct()
		case roll < 96:
			c.movePhone(c.somePhone())
		case roll < 98:
			c.moveShop(c.somePhone() / phonesPerShop)
		default:
			c.send("Phone", 0, draft{"id": phoneID(c.somePhone()), "_op": `"delete"`})
		}
	}
}

func (c *churn) somePhone() int {
	if chance(c.rng, 15) {
		return c.rng.IntN(8)
	}
	return c.rng.IntN(c.phones)
}

func (c *churn) near(place int) int {
	if chance(c.rng, 8) {
		return c.somePhone()
	}
	return (place + c.phones + pick(c.rng, 1, 1, 1, 1, 2, 2, 3, -1, -1, -2, -2, -3, 0)) % c.phones
}

// someTie leans towards the edges near the nodes that queries start from.
func (c *churn) someTie() tie {
	central := filter(c.live, func(t tie) bool { return t.nodes[0] < 8 })
	if central != nil && chance(c.rng, 30) {
		return pick(c.rng, central...)
	}
	return pick(c.rng, c.live...)
}

func (c *churn) someTime() time.Time {
	return c.timeOf(c.rng.IntN(c.lastTick)).Add(pick(c.rng, 0, 0, 0, 0, 0, 0, 0, time.Second, -time.Millisecond))
}

func (c *churn) someMeasures() draft {
	return draft{
		"duration": pick(c.rng, "1", "1", "2", "2", "3", "5", "8", "12", "0", "0", "-2", "null"),
		"cost":     pick(c.rng, "0.1", "0.2", "0.3", "0.7", "0.8", "2.50", "3", "7.125", "0", "-0.75", "null"),
		"network":  pick(c.rng, `"3G"`, `"4G"`, `"4G"`, `"4G"`, "null"),
	}
}

func (c *churn) newTie(edgeType string) tie {
	c.keys++
	first := c.somePhone()
	nodes := []int{first, c.near(first)}
	for edgeType != "Visit" && chance(c.rng, 12) {
		nodes = append(nodes, c.near(first))
	}
	return tie{edgeType, c.keys, nodes, c.someTime(), c.someMeasures()}
}

// add writes a new edge. Some lie beside an earlier one, go back along it, or pass it on soon after.
func (c *churn) add() {
	t, earlier := c.newTie(pick(c.rng, "Call", "Call", "Call", "Call", "Call", "Visit", "Deal")), c.someTie()
	soon := earlier.at.Add(pick(c.rng, 0, tick, tick, 2*tick))
	switch roll := c.rng.IntN(100); {
	case roll < 8:
		t.nodes = earlier.nodes[:2]
	case roll < 14:
		t.nodes, t.at = []int{earlier.nodes[1], earlier.nodes[0]}, soon
	case roll < 30:
		t.nodes, t.at = []int{earlier.nodes[1], c.near(earlier.nodes[1])}, soon
	case roll < 40:
		onward := filter(c.live, func(next tie) bool { return next.nodes[0] == earlier.nodes[1] })
		if onward != nil {
			next := pick(c.rng, onward...)
			t.nodes, t.at = []int{next.nodes[1], earlier.nodes[0]}, next.at.Add(tick)
		}
	}
	c.write(t)
}

func (c *churn) correct() {
	t := c.someTie()
	switch roll := c.rng.IntN(100); {
	case roll < 45:
		t.measures = c.someMeasures()
	case roll < 65:
		t.at = c.someTime()
	case roll < 85:
		t.nodes = []int{t.nodes[0], c.near(t.nodes[0])}
	case roll < 95:
		t.nodes = []int{t.nodes[1], t.nodes[0]}
	}
	c.write(t)
}

// cutOff deletes every edge of the least phone in a stretch of the circle, which is often its component's least.
func (c *churn) cutOff() {
	start := c.somePhone()
	least := start
	for step := range 8 {
		place := (start + step) % c.phones
		if phoneNumber(place) < phoneNumber(least) {
			least = place
		}
	}
	for _, t := range filter(c.live, func(t tie) bool { return slices.Contains(t.nodes, least) }) {
		c.remove(t)
	}
}

func (c *churn) restore() {
	last := len(c.deleted) - 1
	c.write(c.deleted[last])
	c.deleted = filter(c.deleted, func(t tie) bool { return t.key != c.deleted[last].key })
}

func (c *churn) forget(key int) {
	c.live = slices.DeleteFunc(c.live, func(t tie) bool { return t.key == key })
}

func (c *churn) remove(t tie) {
	c.forget(t.key)
	c.deleted = append(c.deleted, t)
	c.send(t.edgeType, t.key, draft{"ref": strconv.Itoa(t.key), "_op": `"delete"`})
}

func (c *churn) write(t tie) {
	c.forget(t.key)
	c.live = append(c.live, t)
	var ids []string
	for _, place := range t.nodes {
		ids = append(ids, phoneID(place))
	}
	record := draft{"ref": strconv.Itoa(t.key), "start": instantJSON(t.at)}
	maps.Copy(record, t.measures)
	switch t.edgeType {
	case "Call":
		record["caller"], record["callees"] = ids[0], "["+strings.Join(ids[1:], ",")+"]"
	case "Visit":
		record["caller"], record["outlet"] = ids[0], strconv.Itoa(t.nodes[1]/phonesPerShop)
	default:
		record["parties"] = "[" + strings.Join(ids, ",") + "]"
		record["ended"] = instantJSON(t.at.Add(time.Duration(1+t.key%8) * tick))
	}
	c.send(t.edgeType, t.key, record)
}

func (c *churn) movePhone(place int) {
	city := c.near(place) / phonesPerCity
	since := c.timeOf(-1)
	if c.Epochs != nil && chance(c.rng, 70) {
		since = c.someTime()
	}
	c.send("Phone", 0, draft{
		"id": phoneID(place), "city": strconv.Itoa(city), "country": strconv.Itoa(city % countries),
		"bill": strconv.Itoa(c.rng.IntN(30)), "since": instantJSON(since),
	})
}

func (c *churn) moveShop(shop int) {
	c.send("Shop", 0, draft{"code": strconv.Itoa(shop), "town": strconv.Itoa((shop + c.rng.IntN(2)) / 2)})
}

func (c *churn) send(into string, key int, record draft) {
	source := &c.Sources[slices.IndexFunc(c.Sources, func(s Source) bool { return s.Into == into })]
	sent := naive.Record{Value: record.json(), Partition: key % source.Partitions, Timestamp: c.era.middle}
	source.Records = append(source.Records, Record{Record: sent})
}

func (c *churn) endEpoch() {
	var counts []int
	for _, source := range c.Sources {
		counts = append(counts, len(source.Records))
	}
	c.Epochs = append(c.Epochs, counts)
}

func instantJSON(at time.Time) string { return strconv.Quote(at.Format(time.RFC3339Nano)) }
