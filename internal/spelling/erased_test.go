package spelling

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func erasedPhones(keys ...string) *ErasedKeys {
	var erased Erased
	salt := bytes.Repeat([]byte{7}, SaltBytes)
	for _, key := range keys {
		erased.Add(salt, "Phone", []Digest{DigestOf(salt, "Phone", []byte(key))})
	}
	return erased.Now()["Phone"]
}

func TestDigestsStayAsStoresHoldThem(t *testing.T) {
	digest := DigestOf(bytes.Repeat([]byte{7}, SaltBytes), "Phone", []byte("11"))
	if got, want := hex.EncodeToString(digest[:]), "000d73cc92f767fdfd8994b7269944482a3918c1"; got != want {
		t.Errorf("the digest is %s, want %s", got, want)
	}
}

func TestErasedKeysAreKnownInEverySpelling(t *testing.T) {
	keys := erasedPhones(decomposed, "11")
	for text, want := range map[string]bool{composed: true, padded: true, "11": true, "111": false, "e": false} {
		if keys.Has([]byte(text)) != want {
			t.Errorf("%+q: want %v", text, want)
		}
	}
}

func TestMentionsAreWholeValues(t *testing.T) {
	keys := erasedPhones("11", "Doe, Jane", "a b:c", "Jos"+composed)
	for record, want := range map[string]bool{
		`11`: true, `{"caller":11,"start":"soon"}`: true, `{"callees": [5, 11]}`: true, `{"caller":"11`: true,
		`soon,5;11,3`: true, "soon\t11": true, `soon 11 3`: true, `x,"Doe, Jane",y`: true, `x;Doe, Jane;y`: true,
		`x,a b:c`: true, `{"name":"Jose\u0301"}`: true, `{"a":"x,"b":"Doe, Jane"}`: true, "\x00\x0411\x02": true,
		`{"caller":"110"}`: false, `soon,211,1.11`: false, `Doe`: false, ``: false,
		`{"start":"2016-10-11T10:11:12Z"}`: false,
	} {
		if keys.MentionedIn([]byte(record)) != want {
			t.Errorf("%q: want %v", record, want)
		}
	}
}
