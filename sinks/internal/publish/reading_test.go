package publish

import "testing"

func TestASnapshotsContextEndsWithItsLastReader(t *testing.T) {
	first, second := make(chan struct{}), make(chan struct{})
	ctx := whileReading(t.Context(), []*reader{{done: first}, {done: second}})
	// This send is taken once the first reader is seen to be done.
	first <- struct{}{}
	if ctx.Err() != nil {
		t.Fatal("it has ended while a reader is left")
	}
	close(second)
	<-ctx.Done()
}
