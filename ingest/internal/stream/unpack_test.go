package stream

import (
	"io"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAStreamEndsAtItsLimit(t *testing.T) {
	_, err := io.ReadAll(&unpackedStream{from: strings.NewReader("12345"), left: 4})
	must.Fail(t, err, "times its size")
}
