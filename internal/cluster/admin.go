package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/internal/engine"
)

// A bad record's id in a cluster is its id in its shard, times the count of shards, plus the shard.
// Every shard has the bad records of members. Those of shard 0 stand for all.

func (h *heldShard) clusterID(own uint64) uint64 {
	return own*uint64(h.node.settings.Shards) + uint64(h.index)
}

func (n *Node) holdsMembers(into string) bool { return n.cube.Schema.Dimension(into) != nil }

// Rejects yields the bad records of each source, or of those of a name, shard after shard, until yield returns false.
func (n *Node) Rejects(name string, yield func(engine.Reject) bool) (err error) {
	for shard, more := 0, true; shard < n.settings.Shards && more && err == nil; shard++ {
		err = call(n.running, n.calls, shard, opRejects, name, func(frame []byte) error {
			var page []engine.Reject
			if err := json.Unmarshal(frame, &page); err != nil {
				return err
			}
			more = !slices.ContainsFunc(page, func(r engine.Reject) bool { return !yield(r) })
			if !more {
				return io.EOF
			}
			return nil
		})
	}
	return err
}

// reads reports whether the shard reads a source. Only shard 0 reads files of edges. It answers for every name, so
// that it reports an unknown one.
func (h *heldShard) reads(source string) bool {
	return h.index == 0 || source == "" ||
		slices.ContainsFunc(h.shard.Status(false).Sources, func(s engine.SourceStatus) bool { return s.Name == source })
}

func (h *heldShard) sendRejects(_ context.Context, source string, send sender) (failed error) {
	const pageBytes = 256 << 10
	if !h.reads(source) {
		return nil
	}
	var page []engine.Reject
	bytes := 0
	err := h.shard.Rejects(source, func(r engine.Reject) bool {
		if h.index == 0 || !h.node.holdsMembers(r.Into) {
			r.ID = h.clusterID(r.ID)
			page, bytes = append(page, r), bytes+len(r.Record)+len(r.Cause)
		}
		if bytes >= pageBytes {
			failed, page, bytes = sendJSON(send, page), nil, 0
		}
		return failed == nil
	})
	if err = errors.Join(err, failed); err != nil {
		return err
	}
	return sendJSON(send, page)
}

// Reject returns one bad record.
func (n *Node) Reject(id string) (engine.Reject, error) {
	var reject engine.Reject
	number, err := strconv.ParseUint(id, 10, 64)
	shards := uint64(n.settings.Shards)
	if err != nil {
		err = engine.ErrNoReject
	} else {
		reject, err = ask[engine.Reject](n.running, n, int(number%shards), opReject, number/shards)
	}
	if errors.Is(err, engine.ErrNoReject) {
		err = fmt.Errorf("%w %.40q; `graphcube rejects` lists the ids", engine.ErrNoReject, id)
	}
	return reject, err
}

func (h *heldShard) reject(_ context.Context, id uint64) (engine.Reject, error) {
	reject, err := h.shard.Reject(strconv.FormatUint(id, 10))
	if err == nil && h.index > 0 && h.node.holdsMembers(reject.Into) {
		err = engine.ErrNoReject
	}
	reject.ID = h.clusterID(reject.ID)
	return reject, err
}

// amendment asks a shard to retry or drop bad records. The ids are the shard's own.
type amendment struct {
	engine.Retry
	Drop bool `json:"drop,omitempty"`
	// Members names the rejects of members by their places, since their ids differ from shard to shard.
	Members []rejectPlace `json:"twins,omitempty"`
}

type rejectPlace struct {
	Source string `json:"source"`
	Into   string `json:"into"`
	Place  string `json:"place"`
}

// RetryRejects reads bad records again, on every shard that has them.
func (n *Node) RetryRejects(ctx context.Context, request engine.Retry) (engine.Retried, error) {
	if request.Record != nil && len(request.IDs) != 1 {
		return engine.Retried{}, fmt.Errorf("%w: a corrected record stands for one; give exactly one id", engine.ErrChoice)
	}
	return n.amend(ctx, amendment{Retry: request})
}

// DropRejects forgets bad records, and returns how many.
func (n *Node) DropRejects(ctx context.Context, choice engine.RejectChoice) (int64, error) {
	outcome, err := n.amend(ctx, amendment{Retry: engine.Retry{RejectChoice: choice}, Drop: true})
	return outcome.Counted, err
}

// amend asks shard 0 last. If it fails on the way, a member's reject is still listed, and a retry finishes the job.
func (n *Node) amend(ctx context.Context, request amendment) (total engine.Retried, err error) {
	if request.All == (len(request.IDs) > 0) {
		return total, fmt.Errorf("%w: give either ids or all", engine.ErrChoice)
	}
	ids, shards := make([][]string, n.settings.Shards), uint64(n.settings.Shards)
	for _, id := range request.IDs {
		reject, err := n.Reject(id)
		if err == nil && request.Source != "" && request.Source != reject.Source {
			err = fmt.Errorf("%w %s in %s; `graphcube rejects` lists the ids", engine.ErrNoReject, id, request.Source)
		}
		if err != nil {
			return total, err
		}
		if n.holdsMembers(reject.Into) {
			request.Members = append(request.Members, rejectPlace{reject.Source, reject.Into, reject.Place})
		} else {
			ids[reject.ID%shards] = append(ids[reject.ID%shards], strconv.FormatUint(reject.ID/shards, 10))
		}
	}
	for shard, own := range slices.Backward(ids) {
		request.IDs = own
		outcome, err := ask[engine.Retried](ctx, n, shard, opAmend, request)
		if err != nil {
			return total, err
		}
		total = added(total, outcome)
	}
	return total, nil
}

func added(a, b engine.Retried) engine.Retried {
	a.Counted += b.Counted
	a.Superseded += b.Superseded
	a.Failed += b.Failed
	a.Notes = append(b.Notes, a.Notes...)
	return a
}

// amend saves a snapshot before it answers, since Kafka cannot give the next owner what was done here.
func (h *heldShard) amend(ctx context.Context, request amendment) (total engine.Retried, err error) {
	if !h.reads(request.Source) {
		return total, nil
	}
	edges, members := request.RejectChoice, engine.RejectChoice{Source: request.Source}
	if request.All || request.Members != nil {
		err = h.shard.Rejects(request.Source, func(r engine.Reject) bool {
			if h.node.holdsMembers(r.Into) &&
				(request.All || slices.Contains(request.Members, rejectPlace{r.Source, r.Into, r.Place})) {
				members.IDs = append(members.IDs, strconv.FormatUint(r.ID, 10))
			}
			return true
		})
	}
	if h.index == 0 && request.All {
		members.IDs = nil
	}
	var ofMembers, ofEdges engine.Retried
	if err == nil && members.IDs != nil {
		ofMembers, err = h.amendSome(ctx, request, members)
	}
	if err == nil && (edges.All || edges.IDs != nil) {
		ofEdges, err = h.amendSome(ctx, request, edges)
	}
	switch {
	case err != nil:
		return total, err
	case h.index == 0:
		total = added(ofEdges, ofMembers)
	case edges.All:
		// The members' records that failed were met a second time.
		total, total.Failed = ofEdges, ofEdges.Failed-ofMembers.Failed
		total.Notes = slices.DeleteFunc(total.Notes,
			func(note engine.RetryNote) bool { return slices.Contains(members.IDs, note.ID) })
	default:
		total = ofEdges
	}
	for i, note := range total.Notes {
		own, _ := strconv.ParseUint(note.ID, 10, 64) // The engine wrote it.
		total.Notes[i].ID = strconv.FormatUint(h.clusterID(own), 10)
	}
	return total, h.snapshots.save(ctx)
}

func (h *heldShard) amendSome(
	ctx context.Context, request amendment, choice engine.RejectChoice,
) (outcome engine.Retried, err error) {
	if request.Drop {
		outcome.Counted, err = h.shard.DropRejects(ctx, choice)
		return outcome, err
	}
	return h.shard.RetryRejects(ctx, engine.Retry{RejectChoice: choice, Record: request.Record})
}

// ResumeSource lets the halted sources of a name go on, on each shard where they have halted.
func (n *Node) ResumeSource(ctx context.Context, request engine.Resume) ([]engine.Restart, error) {
	// A dry run comes first, so that a request which does not fit changes nothing.
	trial, plans := engine.Resume{Source: request.Source, From: request.From, DryRun: true}, map[int]engine.Resume{}
	var refusal error
	unused := maps.Clone(request.Offsets)
	for shard := range n.settings.Shards {
		planned, err := ask[[]engine.Restart](ctx, n, shard, opResume, trial)
		if errors.Is(err, engine.ErrCannotResume) {
			if refusal == nil || !errors.Is(err, engine.ErrNotHalted) {
				refusal = err
			}
			continue
		} else if err != nil {
			return nil, err
		}
		own := request
		own.Offsets = map[int32]int64{}
		for _, restart := range planned {
			if offset, given := request.Offsets[restart.Partition]; given {
				own.Offsets[restart.Partition] = offset
				delete(unused, restart.Partition)
			}
		}
		plans[shard] = own
	}
	if len(plans) == 0 {
		return nil, refusal
	}
	for partition := range unused {
		return nil, fmt.Errorf("%w %s: partition %d needs no new offset; --dry-run lists those that do",
			engine.ErrCannotResume, request.Source, partition)
	}
	restarts := []engine.Restart{}
	for _, shard := range slices.Sorted(maps.Keys(plans)) {
		done, err := ask[[]engine.Restart](ctx, n, shard, opResume, plans[shard])
		if err != nil {
			return nil, err
		}
		for _, restart := range done {
			same := func(r engine.Restart) bool { return r.Into == restart.Into && r.Partition == restart.Partition }
			if !slices.ContainsFunc(restarts, same) {
				restarts = append(restarts, restart)
			}
		}
	}
	return restarts, nil
}

func (h *heldShard) resume(ctx context.Context, request engine.Resume) ([]engine.Restart, error) {
	restarts, err := h.shard.ResumeSource(ctx, request)
	if err == nil && !request.DryRun {
		err = h.snapshots.save(ctx)
	}
	return restarts, err
}
