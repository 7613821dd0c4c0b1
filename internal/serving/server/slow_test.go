package server

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// dial sends the start of a conversation, and reads nothing.
func (r rig) dial(text string) net.Conn {
	r.t.Helper()
	conn, err := new(net.Dialer).DialContext(r.t.Context(), "tcp", strings.TrimPrefix(r.URL(), "http://"))
	must.Do(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	must.Do(r.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(conn, text)
	must.Do(r.t, err)
	return conn
}

func queryHead(length int) string {
	return fmt.Sprintf(
		"POST /v1/query HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n", length)
}

func readAnswer(t *testing.T, conn net.Conn) (response, error) {
	t.Helper()
	answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must.Do(t, err)
	defer func() { _ = answer.Body.Close() }()
	text, err := io.ReadAll(answer.Body)
	return response{t, "a raw request", answer.StatusCode, answer.Header, string(text)}, err
}

// largeQuery gives 20 MB, which is more than sockets buffer.
const largeQuery = `{"query":"Call","wait":true}`

func largeCube(t *testing.T) *config.Cube {
	cube := newCube(t, testModel+freePorts)
	var calls strings.Builder
	calls.WriteString("start,caller,callees,duration\n")
	for i := range 20_000 {
		fmt.Fprintf(&calls, "2016-10-10,1,%s,%d\n", strings.Repeat("x", 1000), i)
	}
	must.Do(t, os.WriteFile(cube.Sources[1].File, []byte(calls.String()), 0o600))
	return cube
}

func TestStuckReadersAreBoundedAndDelayNobody(t *testing.T) {
	t.Parallel()
	limits := defaultHTTPLimits
	limits.slowAnswers, limits.slowAfter = 2, 20*time.Millisecond
	r := serveWithin(t, largeCube(t), limits)
	stall := func() net.Conn {
		conn := r.dial(queryHead(len(largeQuery)) + largeQuery)
		_, err := conn.Read(make([]byte, 1))
		must.Do(t, err)
		return conn
	}
	first := stall()
	eventually(t, "the first answer waits", func() bool { return r.slow.count() == 1 })
	r.slow.mu.Lock()
	firstAnswer := slices.Collect(maps.Keys(r.slow.writers))[0]
	r.slow.mu.Unlock()
	for range cap(r.querySlots) + 1 {
		stall()
	}
	// Reading the first any sooner would end its stall.
	eventually(t, "the longest stalled answer is cut off", func() bool {
		_, over := firstAnswer.state()
		return over
	})
	r.await("GET /metrics", "graphcube_http_slow_answers 2\n")
	r.do("POST /v1/query", `{"query":"by_operator"}`).want(http.StatusOK, `"calls":20000`)
	r.do("POST /v1/views", `{"name":"total","query":"Call | aggregate count()"}`).want(http.StatusAccepted)
	// The first is cut off short of the last chunk, while others are still held, and must not hold up the end.
	if rest, err := io.ReadAll(first); os.IsTimeout(err) || strings.HasSuffix(string(rest), "\r\n0\r\n\r\n") {
		t.Errorf("the longest stalled reader was kept: %v", err)
	}
	r.dial(queryHead(100) + "{")
	must.Do(t, r.Close())
	if left := r.slow.count(); left != 0 {
		t.Errorf("%d answers outlast the server", left)
	}
}

func TestSlowReaderGetsItsWholeAnswerUnlessItStalls(t *testing.T) {
	t.Parallel()
	limits := defaultHTTPLimits
	limits.slowAfter = time.Millisecond
	cube := largeCube(t)
	r := serveWithin(t, cube, limits)
	conn := r.dial(queryHead(len(largeQuery)) + largeQuery)
	eventually(t, "the answer waits", func() bool { return r.slow.count() == 1 })
	if answer, err := readAnswer(t, conn); err != nil || strings.Count(answer.body, "\n") != 20_000 {
		t.Errorf("got %d bytes and %v", len(answer.body), err)
	}
	must.Do(t, r.Close())

	limits.stallTime = 500 * time.Millisecond
	r = serveWithin(t, cube, limits)
	conn = r.dial(queryHead(len(largeQuery)) + largeQuery)
	eventually(t, "the answer waits", func() bool { return r.slow.count() == 1 })
	eventually(t, "the answer is let go", func() bool { return r.slow.count() == 0 })
	if _, err := readAnswer(t, conn); err == nil {
		t.Error("an answer that was cut off reads as whole")
	}
}

func TestSlowSendersAreCutOff(t *testing.T) {
	t.Parallel()
	limits := defaultHTTPLimits
	limits.headerTime, limits.requestTime = 500*time.Millisecond, 500*time.Millisecond
	r := serveWithin(t, newCube(t, testModel+freePorts), limits)
	header, body := r.dial("GET /v1/status HTTP/1.1\r\n"), r.dial(queryHead(100)+"{")
	answer, err := readAnswer(t, body)
	must.Do(t, err)
	answer.want(http.StatusRequestTimeout, "too long")
	_, err = io.ReadAll(header)
	must.Do(t, err)
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	limits := defaultHTTPLimits
	limits.connections, limits.headerTime = 3, time.Hour
	r := serveWithin(t, newCube(t, testModel+freePorts), limits)
	oldest, _, _ := r.dial(""), r.dial(""), r.dial("")
	r.do("GET /readyz", "").want(http.StatusOK)
	_, err := io.ReadAll(oldest)
	must.Do(t, err)
}

func TestRequestsPastALimitAreRefused(t *testing.T) {
	r := caughtUp(t)
	// The body is never sent, so the refusal cannot have waited for it.
	answer, err := readAnswer(t, r.dial(queryHead(maxBodyBytes+1)))
	must.Do(t, err)
	answer.want(http.StatusRequestEntityTooLarge, "1 MiB")
	chunked := strings.Replace(queryHead(0), "Content-Length: 0", "Transfer-Encoding: chunked", 1)
	answer, err = readAnswer(t,
		r.dial(fmt.Sprintf("%s%x\r\n%s\r\n0\r\n\r\n", chunked, maxBodyBytes+1, strings.Repeat(" ", maxBodyBytes+1))))
	must.Do(t, err)
	answer.want(http.StatusRequestEntityTooLarge, "1 MiB")

	const query = `{"query":"by_operator"}`
	r.do("POST /v1/query", query+strings.Repeat(" ", maxBodyBytes-len(query)), "Cookie: "+strings.Repeat("x", 60<<10)).
		want(http.StatusOK)
	r.do("GET /v1/status", "", "Cookie: "+strings.Repeat("x", 70<<10)).want(http.StatusRequestHeaderFieldsTooLarge)
	r.do("POST /v1/query", `{"query":"Call`+strings.Repeat(" | undirected", 6000)+`"}`).
		want(http.StatusBadRequest, "the limit is 65536")
}
