package cluster

import (
	"context"
	"errors"
	"io"
	"testing"
)

func TestReadingASnapshotEndsWithItsContext(t *testing.T) {
	silent, sender := io.Pipe()
	defer func() { _ = sender.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	object := interruptible(ctx, silent)
	cancel()
	_, err := io.ReadAll(object)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the read ended with %v", err)
	}
}
