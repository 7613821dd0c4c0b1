package demo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// The made-up accounts are named after the animals of their clubs.
var clubs = []struct{ name, accounts string }{
	{"Birds", "heron wren robin swift kite finch crane lark owl"},
	{"Cats", "lynx puma tiger ocelot lion jaguar serval margay caracal"},
	{"Fish", "perch trout pike tuna carp cod eel ray marlin"},
	{"Insects", "moth bee cicada ant wasp mantis cricket beetle firefly"},
	{"Reptiles", "gecko viper iguana cobra skink turtle python caiman boa"},
}

const (
	// Every so many ticks an account leaves its circle for the next.
	ticksPerMove              = int(4 * time.Second / tick)
	smallestCircle, maxCircle = 6, 13
	// A ring lasts for a part of each round. Its links begin one after another.
	ticksPerRound = int(36 * time.Second / tick)
	ticksOfRing   = int(14 * time.Second / tick)
	ticksPerLink  = int(time.Second / tick)
	largeAmount   = 5000
	storyWindow   = "window 12s every 2s"
)

// withStory adds the story's types, topics and views to a cube file.
func withStory(cube string) string {
	return strings.NewReplacer(
		"dimensions:\n", "dimensions:\n  Account: {hierarchies: [[club]]}\n",
		"edges:\n", `edges:
  Chat: {to: {members: [Account]}, time: sent}
  Payment: {from: {payer: Account}, to: {payee: Account}, time: paid, measures: [amount]}
`,
		"sources:\n", `sources:
  - {into: Account, topic: accounts}
  - {into: Chat, topic: chats}
  - {into: Payment, topic: payments}
`,
		"views:\n", fmt.Sprintf(`views:
  circles: Chat | by members | %[1]s | aggregate messages = count()
  influence: circles | measure rank = pagerank(weight = sum(messages)), community = louvain(weight = sum(messages))
  payments: Payment | by payer, payee | %[1]s | aggregate total = sum(amount), payments = count()
  rings: Payment | dice amount > %[2]d | by payer, payee | %[1]s | dice match (a)-->(b)-->(c)-->(d)-->(e)-->(a) | by payer, payee | aggregate total = sum(amount)
`, storyWindow, largeAmount),
	).Replace(cube)
}

// story makes group chats within circles whose members come and go,
// and small payments among which rings of large ones appear.
type story struct {
	random *rand.Rand
	ticks  int
	// homes has each club's accounts. The circles start as those, and the first of each never leaves.
	homes, circles [][]string
	ring           []string
}

// record is a JSON value for a topic.
type record struct{ topic, value string }

func newStory(seed uint64) *story {
	s := &story{random: rand.New(rand.NewPCG(seed, 0))}
	for _, club := range clubs {
		s.homes = append(s.homes, strings.Fields(club.accounts))
		s.circles = append(s.circles, strings.Fields(club.accounts))
	}
	return s
}

func (s *story) accounts() (records []record) {
	for i, club := range clubs {
		for _, account := range s.homes[i] {
			records = append(records, record{"accounts", fmt.Sprintf(`{"id":%q,"club":%q}`, account, club.name)})
		}
	}
	return records
}

// next gives the records of one tick.
func (s *story) next(now time.Time) (records []record) {
	if s.ticks%ticksPerMove == 0 {
		s.move()
	}
	at := now.UTC().Format(time.RFC3339Nano)
	for range 3 {
		records = append(records,
			record{"chats", fmt.Sprintf(`{"members":["%s"],"sent":%q}`, strings.Join(s.chat(), `","`), at)})
	}
	pay := func(payer, payee string, amount int) {
		records = append(records,
			record{"payments", fmt.Sprintf(`{"payer":%q,"payee":%q,"amount":%d,"paid":%q}`, payer, payee, amount, at)})
	}
	home := s.homes[s.random.IntN(len(s.homes))]
	payer := 1 + s.random.IntN(len(home)-1)
	pay(home[payer], home[(payer-1)/2], 20+s.random.IntN(600))

	inRound := s.ticks % ticksPerRound
	if inRound == 0 {
		s.ring = nil
		for _, home := range s.homes {
			s.ring = append(s.ring, home[s.random.IntN(len(home))])
		}
	}
	if link := inRound / 4 % len(s.ring); inRound%4 == 0 && inRound < ticksOfRing && link <= inRound/ticksPerLink {
		pay(s.ring[link], s.ring[(link+1)%len(s.ring)], largeAmount+1+s.random.IntN(largeAmount/2))
	}
	s.ticks++
	return records
}

// chat picks one of the groups that keep meeting: most within a circle, and a few between neighbouring ones.
func (s *story) chat() []string {
	at := s.random.IntN(len(s.circles))
	circle := s.circles[at]
	seat := func(n int) string { return circle[1+n%(len(circle)-1)] }
	n := 2 * s.random.IntN(len(circle)/2)
	chance := s.random.IntN(20)
	switch {
	case chance == 0:
		return []string{seat(0), s.circles[(at+1)%len(s.circles)][3]}
	case chance < 7:
		return []string{seat(n + 1), seat(n + 2)}
	case n == 0:
		return []string{circle[0], seat(0), seat(1), seat(2)}
	}
	return []string{circle[0], seat(n), seat(n + 1)}
}

func (s *story) move() {
	from := s.random.IntN(len(s.circles))
	to := (from + 1) % len(s.circles)
	if len(s.circles[from]) > smallestCircle && len(s.circles[to]) < maxCircle {
		// The last takes the leaver's seat, so that the other groups stay as they are.
		circle := s.circles[from]
		leaver := 1 + s.random.IntN(len(circle)-1)
		last := len(circle) - 1
		s.circles[to] = append(s.circles[to], circle[leaver])
		circle[leaver] = circle[last]
		s.circles[from] = slices.Clip(circle[:last])
	}
}
