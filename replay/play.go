package replay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

// Route sends the records of an edge type or a dimension to a topic, which is made if it does not exist.
type Route struct{ Type, Topic string }

// PlayOptions say what to play, where to, and how fast.
type PlayOptions struct {
	Routes []Route
	// Speed is the seconds of event time that pass in one second. 0 means no waiting at all.
	Speed float64
	// MaxPause, unless 0, shortens each longer wait between two records.
	MaxPause time.Duration
	// Epoch chooses the records as they stood then. Nil means the latest.
	Epoch *uint64
	// Since and Until bound the times of the edges. They are written as records write times, or are empty.
	Since, Until string
	// Plain writes the declared names and RFC 3339 times, rather than the fields and time format of the type's source.
	Plain bool
	// Brokers replace those of the cube file.
	Brokers []string
	// Partitions is for a topic that has to be made. 0 means the broker's default.
	Partitions int
	// Log and Progress may be nil.
	Log      *slog.Logger
	Progress Progress
}

// Play sends the stored records in order of event time, each once and as last corrected, and returns how many it sent.
// A cube that reads them gives the same views. It needs a store from [Open]. It warns of what the log lacks before
// anything is sent.
func (s *Store) Play(ctx context.Context, options PlayOptions) (sent int64, err error) {
	cube, log := s.history.Cube(), orDiscard(options.Log)
	timeline := store.Timeline{SlabRows: slabRows}
	if timeline.Since, timeline.Until, err = parseTimes(options.Since, options.Until, cube.Schema.Zone); err != nil {
		return 0, err
	}
	if timeline.Epoch, err = s.history.Resolve(options.Epoch); err != nil {
		return 0, err
	}
	p := &player{options: options}
	if err := s.plan(ctx, p, timeline); err != nil {
		return 0, err
	}
	var members incremental.Members
	if p.tracks[0].members {
		if members, err = s.history.MembersAt(timeline.Epoch); err != nil {
			return 0, err
		}
	}
	settings := cube.Kafka
	if options.Brokers != nil {
		settings.Brokers = options.Brokers
	}
	client := ingest.NewClient(settings, log)
	defer client.Close()
	for _, t := range p.tracks {
		if err := t.open(ctx, client, options.Partitions, log); err != nil {
			return 0, err
		}
		defer func() { err = errors.Join(err, t.producer.Close()) }()
	}
	work, ctx := errgroup.WithContext(ctx)
	for _, t := range p.tracks {
		work.Go(func() (err error) {
			defer close(t.runs)
			if t.members {
				err = t.readMembers(ctx, members)
			} else {
				own := timeline
				own.Edge = t.Type
				err = t.readEdges(ctx, s.history.Store(), cube.Schema.Edge(t.Type), own)
			}
			if err != nil {
				return err
			}
			return t.handOver(ctx)
		})
	}
	work.Go(func() error { return p.play(ctx) })
	err = work.Wait()
	return p.sent, err
}

// plan checks the routes, and sets the player's tracks, members first, and the time range that it paces.
func (s *Store) plan(ctx context.Context, p *player, timeline store.Timeline) error {
	cube, options := s.history.Cube(), p.options
	if len(options.Routes) == 0 || options.Speed < 0 || math.IsNaN(options.Speed) {
		return errors.New("playing needs a route, and a speed that is not negative")
	}
	sameKafka := options.Brokers == nil ||
		slices.ContainsFunc(options.Brokers, func(broker string) bool { return slices.Contains(cube.Kafka.Brokers, broker) })
	for i, route := range options.Routes {
		if sameKafka && slices.Contains(topicsOf(cube), route.Topic) {
			return fmt.Errorf(
				"the cube itself reads the topic %s, and would count these records twice; name another topic, or other --brokers",
				route.Topic)
		}
		if slices.ContainsFunc(options.Routes[:i], func(other Route) bool { return other.Topic == route.Topic }) {
			return fmt.Errorf(
				"the topic %s is named twice, and a source could not tell the records apart; give each type its own", route.Topic)
		}
		t, err := s.newTrack(route, options.Plain)
		if err != nil {
			return err
		}
		if t.members {
			p.tracks = slices.Insert(p.tracks, 0, t)
		} else {
			p.tracks = append(p.tracks, t)
		}
	}
	_, _, whole := s.history.Epochs()
	lacking := incremental.Horizons{}
	p.first, p.last = math.MaxInt64, math.MinInt64
	for _, t := range slices.Backward(p.tracks) {
		if horizon, cut := whole[t.Type]; cut && timeline.Since.Seconds < horizon.Seconds {
			lacking[t.Type] = horizon
		}
		// Members set the pace only where no edge does, as their versions can date from long before.
		if t.members && p.pacedByEdges {
			break
		}
		tally, err := s.history.Store().Tally(ctx, t.Type, 0, timeline.Epoch)
		if err != nil {
			return err
		}
		p.pacedByEdges = p.pacedByEdges || !t.members && tally.Earliest <= tally.Latest
		p.first, p.last = min(p.first, tally.Earliest), max(p.last, tally.Latest)
	}
	p.last = min(p.last, timeline.Until.Seconds)
	for _, warning := range s.horizonWarnings(lacking, "are not played") {
		orDiscard(options.Log).Warn(warning)
	}
	return nil
}

// open makes the track's topic if need be, and connects to it.
func (t *track) open(ctx context.Context, client *ingest.Client, partitions int, log *slog.Logger) error {
	_, err := client.Ends(ctx, t.Topic)
	missing := errors.Is(err, ingest.ErrNoTopic)
	switch {
	case missing && t.timestamped:
		err = client.CreateTopicWith(ctx, t.Topic, partitions, timestampedTopic)
	case missing:
		err = client.CreateTopic(ctx, t.Topic, partitions)
	}
	if err != nil {
		return err
	}
	spans, err := client.Spans(ctx, t.Topic, time.Time{}, time.Time{})
	if err != nil {
		return err
	}
	for _, span := range spans {
		if span.Until > span.From {
			log.Warn("the topic already holds records, and a cube that reads it counts those too", "topic", t.Topic)
			break
		}
	}
	if t.timestamped {
		settings, err := client.TopicSettings(ctx, t.Topic)
		if err != nil {
			return err
		}
		if settings == nil && !missing {
			log.Warn("without DescribeConfigs, it cannot be checked that the topic keeps old timestamps; "+
				"it needs retention.ms=-1 and message.timestamp.type=CreateTime", "topic", t.Topic)
		}
		t.timestamps, err = newTimestampRules(t.Topic, settings)
		if err != nil {
			return err
		}
	}
	t.producer, err = client.NewProducer(ctx, t.Topic, "none")
	return err
}

// player merges tracks on one clock.
type player struct {
	options PlayOptions
	tracks  []*track
	// first and last bound the event times that are paced, in seconds.
	first, last  int64
	pacedByEdges bool

	// The clock showed the event time reached at reachedAt, which is zero until it starts.
	reached   graphoid.Instant
	reachedAt time.Time
	due       int
	sent      int64
}

func (p *player) play(ctx context.Context) error {
	const mostDue = 16 << 10
	if err := p.checkFirstTimestamps(); err != nil {
		return err
	}
	for {
		next, edgesLeft := p.earliest()
		if next == nil {
			return p.flush(ctx)
		}
		head := next.peek()
		// Where edges set the pace, a member waits only while the clock runs and edges are still to come.
		paced := !next.members || !p.pacedByEdges || edgesLeft && !p.reachedAt.IsZero()
		if paced && head.time != graphoid.NoTime {
			if err := p.waitFor(ctx, head.time); err != nil {
				return err
			}
		}
		if err := next.timestamps.check(head.message.Time); err != nil {
			return err
		}
		next.due, next.waiting = append(next.due, head.message), next.waiting[1:]
		p.due++
		if p.due >= mostDue {
			if err := p.flush(ctx); err != nil {
				return err
			}
		}
	}
}

// earliest returns the track whose message comes next, or nil at the end, and whether any track has edges left.
func (p *player) earliest() (next *track, edgesLeft bool) {
	for _, t := range p.tracks {
		head := t.peek()
		if head == nil {
			continue
		}
		edgesLeft = edgesLeft || !t.members
		if next == nil || head.time.Compare(next.peek().time) < 0 {
			next = t
		}
	}
	return next, edgesLeft
}

// checkFirstTimestamps fails before anything is sent if a topic would not keep its oldest record.
func (p *player) checkFirstTimestamps() error {
	for _, t := range p.tracks {
		first := t.peek()
		if first == nil {
			continue
		}
		if err := t.timestamps.check(first.message.Time); err != nil {
			return err
		}
	}
	return nil
}

// waitFor counts from when the last record was due, not from when it left, so that delays do not add up.
func (p *player) waitFor(ctx context.Context, t graphoid.Instant) error {
	const longestPause = float64(100 * 365 * 24 * time.Hour)
	if p.reachedAt.IsZero() {
		// Send what is due first, so that the time for that does not count against the clock.
		if err := p.flush(ctx); err != nil {
			return err
		}
		p.first, p.reached, p.reachedAt = t.Seconds, t, time.Now()
	}
	was := p.reached
	p.reached = t
	if p.options.Speed == 0 || t == was {
		return nil
	}
	elapsed := float64(t.Seconds-was.Seconds)*1e9 + float64(t.Nanos-was.Nanos)
	pause := time.Duration(min(elapsed/p.options.Speed, longestPause))
	if p.options.MaxPause > 0 {
		pause = min(pause, p.options.MaxPause)
	}
	p.reachedAt = p.reachedAt.Add(pause)
	if time.Until(p.reachedAt) <= 0 {
		return nil
	}
	if err := p.flush(ctx); err != nil {
		return err
	}
	select {
	case <-time.After(time.Until(p.reachedAt)):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (p *player) flush(ctx context.Context) error {
	for _, t := range p.tracks {
		if len(t.due) == 0 {
			continue
		}
		if err := t.producer.Send(ctx, t.due...); err != nil {
			return err
		}
		p.sent, t.due = p.sent+int64(len(t.due)), t.due[:0]
	}
	p.due = 0
	if !p.reachedAt.IsZero() {
		p.options.Progress.of("playing")(min(float64(p.reached.Seconds-p.first)/float64(max(p.last-p.first, 1)), 1))
	}
	return context.Cause(ctx)
}
