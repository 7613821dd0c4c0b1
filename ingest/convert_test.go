package ingest

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// fill sets all that it reaches, to numbers and texts that differ. It enters only the structs of ingest, as the
// conversions share all others.
func fill(v reflect.Value, count *int64) {
	*count++
	switch {
	case !v.CanSet():
	case v.CanInt():
		v.SetInt(*count)
	case v.Kind() == reflect.String:
		v.SetString(fmt.Sprint(*count))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), count)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), count)
	case v.Kind() == reflect.Struct && strings.Contains(v.Type().PkgPath(), "graphcube/ingest"):
		for i := range v.NumField() {
			fill(v.Field(i), count)
		}
	}
}

// carried reports whether two twins have as many fields, with the same values. What they share is not entered.
func carried(from, to reflect.Value) error {
	switch kind := from.Kind(); {
	case kind == reflect.Map || kind == reflect.Pointer || kind == reflect.Slice:
		if from.Pointer() == to.Pointer() {
			return nil
		}
		if to.IsNil() || kind == reflect.Map {
			return errors.New("is not carried")
		}
		if kind == reflect.Slice {
			return carried(from.Index(0), to.Index(0))
		}
		return carried(from.Elem(), to.Elem())
	case kind == reflect.Struct:
		if from.NumField() != to.NumField() {
			return fmt.Errorf("%v and %v differ in their fields", from.Type(), to.Type())
		}
		for i := range from.NumField() {
			if err := carried(from.Field(i), to.Field(i)); err != nil {
				return fmt.Errorf("%s: %w", from.Type().Field(i).Name, err)
			}
		}
	case !from.Convert(to.Type()).Equal(to):
		return errors.New("is not carried")
	}
	return nil
}

func checkConversion[From, To any](t *testing.T, convert func(From) To) {
	t.Helper()
	var from From
	fill(reflect.ValueOf(&from).Elem(), new(int64))
	must.Do(t, carried(reflect.ValueOf(from), reflect.ValueOf(convert(from))))
}

// The compiler checks the types that take a plain conversion.
func TestConversionsCarryEveryField(t *testing.T) {
	checkConversion(t, Source.inner)
	checkConversion(t, MessageOptions.inner)
	checkConversion(t, Kafka.inner)
	checkConversion(t, TopicSample.inner)
	checkConversion(t, Gap.inner)
	checkConversion(t, publicChunk)
	checkConversion(t, publicSample)
	checkConversion(t, publicTopicSample)
	checkConversion(t, func(inner *kafkaconn.GapError) *GapError {
		gap, _ := errors.AsType[*GapError](publicError(inner))
		return gap
	})
}

func TestConstantsEqualTheirTwins(t *testing.T) {
	public := fmt.Sprint(Expired, Truncated, Recreated, Gone, ConnectEnvelope, DebeziumEnvelope, StandardInput)
	inner := fmt.Sprint(kafkaconn.Expired, kafkaconn.Truncated, kafkaconn.Recreated, kafkaconn.Gone,
		spec.ConnectEnvelope, spec.DebeziumEnvelope, spec.StandardInput)
	if public != inner {
		t.Errorf("got %s, want %s", public, inner)
	}
}

func TestGapsShowAsGapErrors(t *testing.T) {
	inner := &kafkaconn.GapError{Topic: "calls", Gaps: []kafkaconn.Gap{{Cause: kafkaconn.Gone}}}
	for _, err := range []error{inner, fmt.Errorf("gave up: %w", inner), errors.Join(io.EOF, inner)} {
		got := publicError(err)
		_, isGap := errors.AsType[*GapError](got)
		same := got.Error() == err.Error() && errors.Is(got, io.EOF) == errors.Is(err, io.EOF)
		if !isGap || !same || !errors.Is(got, ErrOutOfRange) {
			t.Errorf("%q became %#v", err, got)
		}
	}
	must.Do(t, publicError(nil))
}

func TestSASLPrintsNoPassword(t *testing.T) {
	login := SASL{Mechanism: "plain", Username: "ann", Password: "secret"}
	text := fmt.Sprintf("%v %#v %+v", login, &login, Kafka{SASL: &login})
	if strings.Contains(text, "secret") || !strings.Contains(text, `"ann" by plain`) {
		t.Errorf("got %s", text)
	}
}
