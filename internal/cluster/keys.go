package cluster

import (
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// A stray is a key that two shards have. A record can replace another only within a shard, so shard 0
// compares the hashes of all shards' keys from time to time. That works with any partitioner, and costs ingest nothing.

func strayWarnings(strays map[string]string, query *plan.Query) (warnings []string) {
	if len(strays) == 0 {
		return nil
	}
	for _, edge := range query.Sources() {
		if warning := strays[edge]; warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

// auditKeys takes at most a twentieth of the time, and none while no keyed record comes.
func (h *heldShard) auditKeys() {
	const pausePerWork = 20
	n, audited := h.node, map[string]int64{}
	isKeyed := func(edge *graphoid.EdgeType) bool { return edge.Key != "" }
	if n.settings.Shards == 1 || !slices.ContainsFunc(n.cube.Schema.Edges, isKeyed) {
		return
	}
	for took := time.Duration(0); sleep(h.running, max(n.term(), pausePerWork*took)); {
		began, records := time.Now(), map[string]int64{}
		for _, source := range n.Status(false).Sources {
			records[source.Into] += source.Records
		}
		for _, edge := range n.cube.Schema.Edges {
			count := records[edge.Name]
			if !isKeyed(edge) || count == audited[edge.Name] {
				continue
			}
			if err := h.audit(edge.Name, count); err == nil {
				audited[edge.Name] = count
			}
		}
		took = time.Since(began)
	}
}

// keysRequest asks for the keys whose hashes leave a remainder.
type keysRequest struct {
	Edge      string `json:"edge"`
	Divisor   uint64 `json:"divisor"`
	Remainder uint64 `json:"remainder"`
}

func (h *heldShard) audit(edge string, records int64) error {
	const keysAtOnce = 4 << 20
	warning, passes := "", uint64(records/keysAtOnce+1)
	for pass := uint64(0); pass < passes && warning == ""; pass++ {
		var err error
		if warning, err = h.node.findStray(h.running, keysRequest{edge, passes, pass}); err != nil {
			return err
		}
	}
	if (warning == "") == (h.lease.record().Strays[edge] == "") {
		return nil
	}
	if warning != "" {
		h.node.Log.Error(warning)
	}
	return h.lease.update(h.running, func(r *record) {
		strays := map[string]string{}
		maps.Copy(strays, r.Strays)
		strays[edge], r.Strays = warning, strays
		if warning == "" {
			delete(strays, edge)
		}
	})
}

// findStray returns a warning about a key that two shards have, if there is one.
func (n *Node) findStray(ctx context.Context, request keysRequest) (warning string, err error) {
	holders := map[uint64]uint16{}
	for shard := range n.settings.Shards {
		var hashes []byte
		err := call(ctx, n.calls, shard, opKeys, request, func(frame []byte) error {
			hashes = frame
			return nil
		})
		for ; len(hashes) >= 8 && err == nil && warning == ""; hashes = hashes[8:] {
			hash := binary.LittleEndian.Uint64(hashes)
			if other, held := holders[hash]; held {
				warning, err = n.confirmStray(ctx, spellRequest{request.Edge, hash}, int(other), shard)
			}
			holders[hash] = uint16(shard)
		}
		if err != nil || warning != "" {
			return warning, err
		}
	}
	return "", nil
}

// confirmStray tells a shared key from a shared hash.
func (n *Node) confirmStray(ctx context.Context, request spellRequest, first, second int) (string, error) {
	var keys [2]string
	for i, shard := range []int{first, second} {
		var err error
		if keys[i], err = ask[string](ctx, n, shard, opSpell, request); err != nil {
			return "", err
		}
	}
	if keys[0] != keys[1] {
		return "", nil
	}
	return fmt.Sprintf("%s is not partitioned by its key, so updates and deletes can miss, and edges can count twice: "+
		"the key %.80q is in shards %d and %d; make the edge's key the Kafka key, "+
		"in topics of equal partition counts and no file, and start a cluster on those",
		request.Edge, keys[0], first, second), nil
}

func (h *heldShard) sendKeys(ctx context.Context, request keysRequest, send sender) error {
	var hashes []uint64
	err := h.shard.Log().EachKey(ctx, request.Edge, func(key string) {
		hash := xxhash.Sum64String(key)
		if hash%max(request.Divisor, 1) == request.Remainder {
			hashes = append(hashes, hash)
		}
	})
	if err != nil {
		return err
	}
	slices.Sort(hashes)
	frame, err := binary.Append(nil, binary.LittleEndian, slices.Compact(hashes))
	if err != nil {
		return err
	}
	return send(frame)
}

type spellRequest struct {
	Edge string `json:"edge"`
	Hash uint64 `json:"hash"`
}

func (h *heldShard) spell(ctx context.Context, request spellRequest) (found string, err error) {
	err = h.shard.Log().EachKey(ctx, request.Edge, func(key string) {
		if xxhash.Sum64String(key) == request.Hash {
			found = key
		}
	})
	return found, err
}
