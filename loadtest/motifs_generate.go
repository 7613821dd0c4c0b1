package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// message has its time in Unix milliseconds.
type message struct {
	from, to int32
	sent     int64
}

var logStart = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli()

// messageLog is half a year of conversations, with 30 messages for each user. Who starts one follows a power law.
// No two messages have the same time, since Raphtory would take those as ordered.
func messageLog(size int) []message {
	const messagesPerUser, friends, span = 30, 12, 180 * 24 * time.Hour
	random := rand.New(rand.NewPCG(1, 3))
	users := size / messagesPerUser
	friendOf := func(user int) int { return (user + users + (1+random.IntN(friends))*(2*random.IntN(2)-1)) % users }
	log := make([]message, 0, size)
	for len(log) < size {
		from := int(float64(users) * math.Pow(random.Float64(), hubSkew))
		// Most conversations are among friends, and the busiest users are spread among them.
		from = from * 7919 % users
		to := friendOf(from)
		if random.IntN(4) == 0 {
			to = random.IntN(users)
		}
		first, sent := from, logStart+random.Int64N(span.Milliseconds())
		for goesOn := true; goesOn && from != to && len(log) < size; goesOn = random.IntN(6) > 0 {
			log = append(log, message{int32(from), int32(to), sent})
			sent += int64(random.ExpFloat64() * float64(5*time.Minute.Milliseconds()))
			switch roll := random.IntN(10); {
			case roll < 5:
				from, to = to, from
			case roll < 7:
				from, to = to, friendOf(to)
			case roll < 8 && to != first:
				from, to = to, first
			}
		}
	}
	slices.SortFunc(log, func(a, b message) int { return cmp.Compare(a.sent, b.sent) })
	for i := 1; i < len(log); i++ {
		log[i].sent = max(log[i].sent, log[i-1].sent+1)
	}
	return log
}

func messagesCSV(log []message) []byte {
	text := []byte("sender,recipient,sent\n")
	for _, m := range log {
		text = fmt.Appendf(text, "%d,%d,%d\n", m.from, m.to, m.sent)
	}
	return text
}

// countTwoPaths counts the messages that are passed on to a third user within an hour.
func countTwoPaths(log []message) (count int64) {
	received := map[int32][]message{}
	for _, second := range log {
		recent := slices.DeleteFunc(received[second.from], func(first message) bool {
			return second.sent-first.sent > time.Hour.Milliseconds()
		})
		for _, first := range recent {
			if first.from != second.to {
				count++
			}
		}
		received[second.from] = recent
		received[second.to] = append(received[second.to], second)
	}
	return count
}
