package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine"
)

// A node without a shard passes its queries to another. The first frame of the answer describes the result, and the
// others hold its rows. They are gob, which also carries the fields of a result that its JSON leaves out.

func (h *heldShard) sendAnswer(ctx context.Context, request queryRequest, send sender) error {
	const rowsAtOnce = 4096
	answer, err := h.query(ctx, request)
	if err != nil {
		return err
	}
	if err := sendGob(send, answer); err != nil {
		return err
	}
	var rows []graphoid.Row
	for row := range answer.Rows {
		row.Cells = slices.Clone(row.Cells)
		for i, cell := range row.Cells {
			row.Cells[i] = bytes.Clone(cell)
		}
		rows = append(rows, row)
		if len(rows) == rowsAtOnce {
			err, rows = sendGob(send, rows), rows[:0]
			if err != nil {
				return err
			}
		}
	}
	return sendGob(send, rows)
}

func sendGob[T any](send sender, value T) error {
	var frame bytes.Buffer
	if err := gob.NewEncoder(&frame).Encode(value); err != nil {
		return err
	}
	return send(frame.Bytes())
}

func (n *Node) receiveAnswer(ctx context.Context, shard int, request queryRequest) (answer engine.Answer, err error) {
	var rows []graphoid.Row
	err = call(ctx, n.calls, shard, opQuery, request, func(frame []byte) error {
		decoder := gob.NewDecoder(bytes.NewReader(frame))
		if answer.Result == nil {
			return decoder.Decode(&answer)
		}
		var more []graphoid.Row
		err := decoder.Decode(&more)
		rows = append(rows, more...)
		return err
	})
	if err == nil && (answer.Result == nil || answer.Len != len(rows)) {
		err = errUnreadable
	}
	if err != nil {
		return engine.Answer{}, err
	}
	answer.Rows = slices.Values(rows)
	return answer, nil
}
