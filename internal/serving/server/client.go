package server

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/graphcube/graphcube/internal/engine"
)

// Client calls a server's HTTP API.
type Client struct {
	// URL is the server's address, with or without http://.
	URL string
	// Credentials, if set, is called for each request.
	Credentials func() (Credentials, error)
}

// Credentials are what a client shows a server, and whom it trusts. Each may be unset.
type Credentials struct {
	Token string
	TLS   *tls.Config
}

func (c Client) do(ctx context.Context, method, path string, body []byte) (response *http.Response, err error) {
	if strings.Contains(c.URL, "@") {
		return nil, errors.New("the server's address holds credentials; " +
			"leave them out, and set GRAPHCUBE_TOKEN or --token-file")
	}
	var credentials Credentials
	if c.Credentials != nil {
		credentials, err = c.Credentials()
		if err != nil {
			return nil, err
		}
	}
	client, scheme := http.DefaultClient, "http://"
	if credentials.TLS != nil {
		transport := &http.Transport{
			Proxy:             http.ProxyFromEnvironment,
			TLSClientConfig:   credentials.TLS,
			DisableKeepAlives: true,
		}
		client = &http.Client{Transport: transport}
		scheme = "https://"
	}
	base := strings.TrimSuffix(c.URL, "/")
	if !strings.Contains(base, "://") {
		base = scheme + base
	}
	request, err := http.NewRequestWithContext(ctx, method, base+path, bytes.NewReader(body))
	if err != nil {
		return nil, fmt.Errorf("%q is no server's address; write one like http://127.0.0.1:8642", c.URL)
	}
	if credentials.TLS != nil && request.URL.Scheme != "https" {
		return nil, fmt.Errorf("an authority is given, but %s does not use TLS; "+
			"write https://, or leave out --ca and GRAPHCUBE_CA", base)
	}
	request.Header.Set("Content-Type", "application/json")
	if credentials.Token != "" {
		request.Header.Set("Authorization", "Bearer "+credentials.Token)
	}
	response, err = client.Do(request)
	switch {
	case err == nil:
		return response, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case is[*tls.CertificateVerificationError](err):
		return nil, fmt.Errorf("cannot trust %s: %w; name its authority with --ca, and use a name that its certificate has",
			base, errors.Unwrap(err))
	}
	return nil, fmt.Errorf("no answer from %s: %w; start a server with `graphcube run`, or name another with --server",
		base, errors.Unwrap(err))
}

func (c Client) send(ctx context.Context, method, path string, body []byte) (io.ReadCloser, http.Header, error) {
	response, err := c.do(ctx, method, path, body)
	if err != nil {
		return nil, nil, err
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, response.Header, nil
	}
	defer func() { _ = response.Body.Close() }()
	var refusal failure
	err = json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&refusal)
	if err != nil || refusal.Error == "" {
		return nil, nil, fmt.Errorf("%s answered %s; is it a graphcube server, of this release, and does it need https://?",
			c.URL, response.Status)
	}
	return nil, nil, errors.New(refusal.Error)
}

func call[Answer, Body any](ctx context.Context, c Client, method, path string, body *Body) (answer Answer, err error) {
	var encoded []byte
	if body != nil {
		encoded, err = json.Marshal(body)
		if err != nil {
			return answer, err
		}
	}
	reply, _, err := c.send(ctx, method, path, encoded)
	if err != nil {
		return answer, err
	}
	err = json.NewDecoder(reply).Decode(&answer)
	return answer, errors.Join(err, reply.Close())
}

type noBody struct{}

func get[Answer any](ctx context.Context, c Client, path string) (Answer, error) {
	return call[Answer, noBody](ctx, c, http.MethodGet, path, nil)
}

// Query writes the rows to out as they arrive.
func (c Client) Query(ctx context.Context, request QueryRequest, out io.Writer) (info ResultInfo, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return info, err
	}
	rows, header, err := c.send(ctx, http.MethodPost, "/v1/query", body)
	if err != nil {
		return info, err
	}
	defer func() { _ = rows.Close() }()
	if err := json.Unmarshal([]byte(header.Get(resultHeader)), &info); err != nil {
		return info, fmt.Errorf("%s does not answer as a graphcube server does; check --server", c.URL)
	}
	if _, err := io.Copy(out, rows); err != nil {
		return info, fmt.Errorf("the rows are incomplete: %w", err)
	}
	return info, nil
}

// Status describes the server.
func (c Client) Status(ctx context.Context) (Status, error) {
	return get[Status](ctx, c, "/v1/status")
}

// Views lists the views.
func (c Client) Views(ctx context.Context) ([]engine.ViewStatus, error) {
	return get[[]engine.ViewStatus](ctx, c, "/v1/views")
}

func viewPath(name string) string { return "/v1/views/" + url.PathEscape(name) }

// AddView registers a view, which then backfills.
func (c Client) AddView(ctx context.Context, view ViewRequest) error {
	_, err := call[[]engine.ViewStatus](ctx, c, http.MethodPost, "/v1/views", &view)
	return err
}

// ReplaceView starts the backfill of a view's successor.
func (c Client) ReplaceView(ctx context.Context, view ViewRequest) error {
	_, err := call[[]engine.ViewStatus](ctx, c, http.MethodPut, viewPath(view.Name), &view)
	return err
}

// DropView removes a view.
func (c Client) DropView(ctx context.Context, name string) error {
	_, err := call[[]engine.ViewStatus, noBody](ctx, c, http.MethodDelete, viewPath(name), nil)
	return err
}

// CancelBackfill gives up a view's backfill.
func (c Client) CancelBackfill(ctx context.Context, name string) error {
	_, err := call[[]engine.ViewStatus, noBody](ctx, c, http.MethodDelete, viewPath(name)+"/backfill", nil)
	return err
}

// Suggest proposes views within a budget such as 256MiB.
func (c Client) Suggest(ctx context.Context, budget string) ([]engine.Suggestion, error) {
	return get[[]engine.Suggestion](ctx, c, "/v1/suggestions?budget="+url.QueryEscape(budget))
}
