//go:build unix

package e2e

import (
	"fmt"
	"math/rand/v2"
	"time"
)

const keptModel = `timezone: Europe/Brussels
dimensions:
  Phone: {hierarchies: [[city, country], [operator]], measures: [bill]}
  User: {hierarchies: [[plan]], measures: [credit], valid_from: since}
edges:
  Call:
    from: {caller: Phone}
    to: {callees: [Phone]}
    time: start
    labels: {network: text}
    measures: [duration, cost]
    key: id
  Pay: {from: {payer: User}, to: {payee: User}, time: at, measures: [amount]}
  Friend: {to: {pair: [User]}, time: since, valid_until: until, key: id}
`

var keptViews = map[string]string{
	"total":    "Call | aggregate count(), sum(duration), variance(duration)",
	"daily":    "Call | by caller.operator, Time.day | aggregate count(), sum(duration), min(duration), max(duration)",
	"pairs":    "Call | by Phone.city | subsets 2 | aggregate count(), avg(duration)",
	"fine":     "Call | derive d = bin(duration, 1) | by Phone.id, d | subsets 2 | aggregate sum(duration), max(duration)",
	"hourly":   "Call | by Phone.id, Time.hour | subsets 2 | aggregate count(), min(duration), max(duration)",
	"medians":  "Call | by caller.country, Time.day | aggregate median(duration), distinct(callees)",
	"hopping":  "Call | by caller.country | window 7d every 1d | aggregate count()",
	"growing":  "Pay | window all every 1d | aggregate sum(amount)",
	"busiest":  "Call | dice network = '4G' | by caller | aggregate calls = count() | top 3 by calls",
	"banded":   "Call | derive spend = bin(Phone.bill, 20) | by caller.spend | aggregate count()",
	"ranks":    "Call | by Phone.city | window 1w | measure pagerank(weight = count()), triangles(), component()",
	"degrees":  "Call | window 1d | measure degree()",
	"enriched": "Pay | enrich reach = out_degree() | by payer.reach | aggregate sum(amount)",
	"routes":   "Pay | paths | by hops | aggregate count()",
	"plans":    "Pay | by User.plan | aggregate count(), sum(amount), max(amount)",
	"then":     "Pay | asof '2024-01-15' | by payer.plan | aggregate count()",
	"friends":  "Friend | by User.plan | window 1w | aggregate count()",
	"members":  "User | by User.plan | window 1w | aggregate sum(credit)",
	"joined":   "Call | by Time.day | aggregate calls = count() | across outer (Pay | by Time.day | aggregate sum(amount))",
	"rated":    "Pay | window 1d | aggregate sum(amount) | across (User | window 1d | aggregate sum(credit))",
	"mutual":   "Call | window 1w | match (a {country: 'AR'})-->(b)-->(a) | by a.city | aggregate count()",
	"passed":   "Pay | window 1w | match (a)-[e]->(b)-[f]->(c) where e.time < f.time | aggregate count()",
	"free":     "Pay | match (a {plan: 'free'})-[e]->(b) | aggregate paid = sum(e.amount)",
	"triads":   "Pay | window 1w | motifs",
}

const (
	keptPartitions = 3
	keptPhones     = 12
	keptUsers      = 10
	callsADay      = 16
	// keptDays of January 2024 are stored, and laterDays more follow an upgrade.
	keptDays  = 30
	laterDays = 2
)

// chronicle makes up records. Their Kafka timestamps rise, so the last record of a key wins in topics as in files.
type chronicle struct {
	rng *rand.Rand
	// scattered sends the records of one key to any partition, which a cluster does not allow.
	scattered bool
	// extension turns the sources into files.
	extension string
	sent      time.Time
	records   []record
}

func newChronicle() *chronicle {
	return &chronicle{rng: rand.New(rand.NewPCG(1, 2)), sent: dayOf(1)}
}

func dayOf(day int) time.Time { return time.Date(2024, time.January, day, 0, 0, 0, 0, time.UTC) }

func (c *chronicle) take() (records []record) {
	records, c.records = c.records, nil
	return records
}

func (c *chronicle) add(source string, key int, value string) {
	partition := key % keptPartitions
	if c.scattered {
		partition = c.rng.IntN(keptPartitions)
	}
	c.sent = c.sent.Add(time.Second)
	c.records = append(c.records, record{source + c.extension, int32(partition), fmt.Sprint(key), value, c.sent})
}

func (c *chronicle) members() {
	for id := range keptPhones {
		c.phone(id, id%5)
	}
	for id := range keptUsers {
		c.user(id, "free", dayOf(1))
	}
	for id := range keptUsers / 2 {
		c.user(id, "paid", dayOf(5+3*id))
	}
	for id := range keptUsers {
		const friend = `{"id":%d,"pair":["u%[1]d","u%d"],"since":%d,"until":%d}`
		c.add("friends", id, fmt.Sprintf(friend, id, (id+3)%keptUsers, dayOf(2+id).Unix(), dayOf(9+2*id).Unix()))
	}
}

func (c *chronicle) phone(id, city int) {
	const phone = `{"id":%d,"city":"c%d","country":%q,"operator":"o%d","bill":%d.5}`
	c.add("phones", id, fmt.Sprintf(phone, id, city, []string{"AR", "BE"}[city%2], id%3, 7*id))
}

// user keeps the versions of a member in one partition.
func (c *chronicle) user(id int, plan string, since time.Time) {
	const user = `{"id":"u%d","plan":%q,"credit":%d,"since":%d}`
	c.add("users", id, fmt.Sprintf(user, id, plan, c.rng.IntN(50), since.Unix()))
	c.records[len(c.records)-1].Partition = int32(id % keptPartitions)
}

func (c *chronicle) call(id int) {
	const call = `{"id":%d,"caller":%d,"callees":[%d,%d],"start":%q,"network":"%dG","duration":%d.25,"cost":1}`
	start := dayOf(id / callsADay).Add(time.Duration(id%callsADay)*time.Hour + 500*time.Millisecond)
	phone := func() int { return c.rng.IntN(keptPhones + 1) } // The last has no member record.
	text := start.Format(time.RFC3339Nano)
	c.add("calls", id, fmt.Sprintf(call, id, phone(), phone(), phone(), text, 3+c.rng.IntN(2), c.rng.IntN(900)))
}

// day has calls and payments, then corrects one call of the day before and deletes another.
func (c *chronicle) day(day int) {
	for id := day * callsADay; id < (day+1)*callsADay; id++ {
		c.call(id)
	}
	for hour := range 3 {
		const pay = `{"payer":"u%d","payee":"u%d","at":%d,"amount":%s}`
		amount := fmt.Sprint(1 + c.rng.IntN(99))
		if day == 3 && hour == 0 {
			amount = "123456789012345678901234.5"
		}
		at := dayOf(day).Add(time.Duration(6*hour+1) * time.Hour)
		c.add("pays", hour, fmt.Sprintf(pay, c.rng.IntN(keptUsers), c.rng.IntN(keptUsers), at.Unix(), amount))
	}
	if day == 1 {
		return
	}
	yesterday := (day - 1) * callsADay
	c.call(yesterday + 1)
	deletion := fmt.Sprintf(`{"id":%d,"_op":"delete"}`, yesterday+2)
	if c.extension == "" && day%2 == 0 {
		deletion = ""
	}
	c.add("calls", yesterday+2, deletion)
}

func (c *chronicle) days(first, last int) {
	for day := first; day <= last; day++ {
		c.day(day)
	}
}

// later touches nothing before any horizon.
func (c *chronicle) later() {
	c.user(keptUsers-1, "paid", dayOf(keptDays-1))
	c.days(keptDays+1, keptDays+laterDays)
}

// restate changes what is long past.
func (c *chronicle) restate(id int) {
	c.phone(id, (id+1)%5)
	c.user(id, "gold", dayOf(10+id))
	c.call(2*callsADay + id)
}
