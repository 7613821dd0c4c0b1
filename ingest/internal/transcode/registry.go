package transcode

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
)

var (
	// ErrAway is wrapped by the error for a registry that gave no answer about a schema. It says nothing of the record.
	ErrAway = errors.New("the schema registry")
	// ErrUnknown is wrapped by the error for a schema that the registry says it does not have.
	ErrUnknown = errors.New("the schema registry does not have")
)

// Registry fetches schemas from a Confluent Schema Registry, and keeps them. It is safe for concurrent use.
type Registry struct {
	urls      []string
	options   []sr.ClientOpt
	transport *http.Transport
	schemas   sync.Map
}

// NewRegistry takes the addresses of one registry's servers, with no login in them. It connects when it is first used.
func NewRegistry(urls []string, username, password string, settings *tls.Config) *Registry {
	const timeout = 10 * time.Second
	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: settings.Clone(), IdleConnTimeout: timeout,
	}
	options := []sr.ClientOpt{sr.HTTPClient(&http.Client{Transport: boundedAnswers{transport}, Timeout: timeout})}
	if username != "" {
		options = append(options, sr.BasicAuth(username, password))
	}
	return &Registry{urls: urls, options: options, transport: transport}
}

// boundedAnswers is needed since sr reads an answer of any size.
type boundedAnswers struct{ *http.Transport }

func (b boundedAnswers) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.Transport.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, 16<<20)
	}
	return response, err
}

// Close drops the connections. The registry may be nil.
func (r *Registry) Close() {
	if r != nil {
		r.transport.CloseIdleConnections()
	}
}

// registered is a registry's answer. Unlike sr.Schema it takes a type that we lack, which must only reject its records.
type registered struct {
	Schema, SchemaType string
	// Subject starts with the context, unless that is the default one.
	Subject    string
	References []sr.SchemaReference
}

// qualify puts a subject that the schema refers to in the schema's context, unless it names its own.
func (r registered) qualify(subject string) string {
	if subjectContext.MatchString(subject) {
		return subject
	}
	return subjectContext.FindString(r.Subject) + subject
}

var subjectContext = regexp.MustCompile(`^:\.[^:]*:`)

// forbidden marks the error for a login that is known, and lacks a right.
type forbidden struct{ error }

func (f forbidden) Unwrap() error { return f.error }

// get asks each server in turn until one answers. By itself sr would stop at the first that fails with a status.
func (r *Registry) get(ctx context.Context, path, what string) (answer registered, err error) {
	for _, server := range r.urls {
		answer, err = r.ask(ctx, server, path, what)
		if !errors.Is(err, ErrAway) {
			break
		}
	}
	return answer, err
}

func (r *Registry) ask(ctx context.Context, server, path, what string) (answer registered, err error) {
	client, err := sr.NewClient(append([]sr.ClientOpt{sr.URLs(server)}, r.options...)...)
	if err == nil {
		err = client.Do(ctx, http.MethodGet, path, nil, &answer)
	}
	if err == nil && answer.Schema != "" {
		return answer, nil
	}
	return answer, explainFailure(err, server, what)
}

// explainFailure takes nil for an answer that holds no schema.
func explainFailure(err error, server, what string) error {
	away := func(problem string) error { return fmt.Errorf("%w at %s %s", ErrAway, server, problem) }
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return away(fmt.Sprintf("is out of reach: %v; start it, or check kafka.schema_registry", failure.Err))
	}
	response := &sr.ResponseError{StatusCode: http.StatusOK}
	errors.As(err, &response)
	status := response.StatusCode
	switch {
	case status == http.StatusNotFound && response.ErrorCode >= 40401 && response.ErrorCode <= 40403:
		// Only these codes are about a subject, a version or a schema. Any other 404 is about the address.
		return fmt.Errorf("%w %s; check that %s is the producer's registry", ErrUnknown, what, server)
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		err = away(fmt.Sprintf("refuses to give %s (HTTP %d); "+
			"check the username and password of kafka.schema_registry, and their rights", what, status))
		if status == http.StatusForbidden {
			return forbidden{err}
		}
		return err
	}
	return away(fmt.Sprintf("does not give %s (HTTP %d); "+
		"check its log, and the url of kafka.schema_registry", what, status))
}

// lookUp names the subject, since each context numbers its schemas by itself. A GUID is the same in all.
// Producers that go by the record's name use another subject, and then the id alone must do.
func (r *Registry) lookUp(ctx context.Context, id schemaID, subject string) (registered, error) {
	what := "schema " + id.String()
	if subject != "" && id.number != 0 {
		answer, err := r.get(sr.WithParams(ctx, sr.Subject(subject)), id.path(), what)
		if !errors.Is(err, ErrUnknown) && !errors.As(err, new(forbidden)) {
			return answer, err
		}
	}
	return r.get(ctx, id.path(), what)
}

type schemaKey struct {
	id      schemaID
	subject string
}

func (r *Registry) schema(ctx context.Context, id schemaID, subject string) (*Schema, error) {
	key := schemaKey{id, subject}
	if known, ok := r.schemas.Load(key); ok {
		schema, _ := known.(*Schema)
		return schema, nil
	}
	main, err := r.lookUp(ctx, id, subject)
	if err != nil {
		return nil, err
	}
	var files []schemaText
	if main.SchemaType != "JSON" {
		files, err = r.referred(ctx, main, map[string]bool{})
		if err != nil {
			return nil, err
		}
	}
	schema := &Schema{name: "schema " + id.String()}
	files = append(files, schemaText{"(schema)", []byte(main.Schema)})
	err = schema.compile(ctx, cmp.Or(main.SchemaType, "AVRO"), files)
	if ctx.Err() != nil {
		return nil, fmt.Errorf("%w was not waited for: %w", ErrAway, ctx.Err())
	}
	if err != nil {
		schema.fault = fmt.Errorf("%s of the registry cannot be used: %w; have the producer use another", schema.name, err)
	}
	r.schemas.Store(key, schema)
	return schema, nil
}

// referred fetches the schemas that one refers to, each after those that it refers to.
func (r *Registry) referred(
	ctx context.Context, from registered, seen map[string]bool,
) (files []schemaText, err error) {
	const maxReferences = 1000
	for _, reference := range from.References {
		if seen[reference.Name] {
			continue
		}
		seen[reference.Name] = true
		if len(seen) > maxReferences {
			return nil, fmt.Errorf("its schema is past the limit of %d references; have the producer use another", maxReferences)
		}
		subject := from.qualify(reference.Subject)
		// A version that was deleted softly still serves the records that were written with it.
		path := fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(subject), reference.Version)
		what := fmt.Sprintf("version %d of the subject %q", reference.Version, subject)
		answer, err := r.get(sr.WithParams(ctx, sr.ShowDeleted), path, what)
		if err != nil {
			return nil, err
		}
		answer.Subject = subject
		before, err := r.referred(ctx, answer, seen)
		if err != nil {
			return nil, err
		}
		files = append(append(files, before...), schemaText{reference.Name, []byte(answer.Schema)})
	}
	return files, nil
}
