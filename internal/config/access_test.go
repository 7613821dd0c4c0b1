package config

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/testcert"
)

const goodToken = "0123456789abcdef"

func TestAccessKeys(t *testing.T) {
	t.Setenv("ADMIN", "made-up-admin-token\n")
	pair := testcert.New(t)
	cube, err := Parse(
		[]byte(
			phone+"tokens: {read: ["+goodToken+"], admin: ${ADMIN}}\nhttp: {listen: ':1', hosts: Cube.Example., tls: "+pair.YAML()+
				"}\nnats: {listen: '[::]:2', tls: "+pair.YAML()+"}",
		),
		"cube.yaml",
	)
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(
		t,
		[][]string{cube.Access.ReadTokens, cube.Access.AdminTokens, cube.Access.Hosts},
		[][]string{{goodToken}, {"made-up-admin-token"}, {"cube.example"}},
	)
	wantEqual(t, len(cube.Access.TLS.Certificates)+len(cube.NATS.TLS.Certificates), 2)
}

func TestBeyondLoopbackNeedsTokens(t *testing.T) {
	for address, loopback := range map[string]bool{
		"127.0.0.1:1": true, "127.8.8.8:1": true, "[::1]:1": true, "LocalHost:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "cube.example:1": false, "localhost.example:1": false,
	} {
		for _, key := range []string{"http", "nats"} {
			text := phone + key + ": {listen: '" + address + "'}\n"
			if _, err := Parse([]byte(text), "cube.yaml"); loopback != (err == nil) ||
				err != nil && !strings.Contains(err.Error(), "add tokens: {read:") {
				t.Errorf("%s on %s gives %v", key, address, err)
			}
			if _, err := Parse([]byte(text+"tokens: {admin: "+goodToken+"}"), "cube.yaml"); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestFaultsNeverQuoteSecrets(t *testing.T) {
	t.Setenv("PEM", "-----BEGIN PRIVATE KEY-----\nHUSH\n")
	const url = "nats: {url: localhost, "
	for text, want := range map[string]string{
		"tokens: {read: HUSH}":                                      "16 to 1024",
		"tokens: {read: HUSH HUSH HUSH HUSH}":                       "no space",
		"tokens: {read: HUSH0123456789ab, admin: HUSH0123456789ab}": "both read and admin",
		"tokens: HUSH":         "must be a map",
		"tokens: {}":           "tokens has none",
		"tokens: {HUSH}":       "unknown key in tokens",
		"tokens: {HUSH: read}": "unknown key in tokens",
		"tokens: {read:HUSH}":  "space after the colon",
		"tokens:\n  read:\n    - " + goodToken + "\n    - *HUSH": "no anchor",
		"nats:\n  url: localhost\n  token: !HUSH a":              "tags are not supported",
		url + "user: a, password: x,HUSH}":                       "holds commas",
		url + "user: a, password: x,HUSH:[]}":                    "unknown key in nats",
		url + "password: HUSH}":                                  "both user and password",
		url + "token: HUSH, user: a, password: HUSH}":            "one way",
		url + "credentials: ${PEM}}":                             "give the path of a .creds file",
		url + "tls: {cert: a, key: ${PEM}}}":                     "cannot read the file of key",
		"nats:\n  url: localhost\n  token: |HUSH":                "not valid YAML",
		"nats: {url: 'nats://a:1/HUSH@localhost'}":               "not a NATS URL",
		"nats: {token: HUSH}":                                    "add its url",
		"http: {tls: true}":                                      "{cert: cert.pem, key: key.pem}",
		"http: {hosts: ['https://cube.example']}":                "a name alone",
	} {
		if _, err := Parse([]byte(phone+text), "cube.yaml"); err == nil || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), "HUSH") {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}

func TestAccessManualsExamplesHaveKnownKeys(t *testing.T) {
	t.Setenv("READ_TOKEN", goodToken)
	t.Setenv("ADMIN_TOKEN", goodToken+"0")
	manual, err := os.ReadFile("../../docs/access.md")
	if err != nil {
		t.Fatal(err)
	}
	pair := testcert.New(t)
	files := strings.NewReplacer("cert.pem", pair.Cert, "ca.pem", pair.Cert, "key.pem", pair.Key,
		"credentials: cube.creds", "")
	for _, block := range strings.Split(string(manual), "```yaml\n")[1:] {
		example, _, _ := strings.Cut(block, "```")
		if _, err := Parse([]byte(phone+files.Replace(example)), "cube.yaml"); err != nil {
			t.Error(err)
		}
	}
}

// A secret is one word here: with a space, YAML could take its end for a key of its own.
func FuzzSecretsStayOutOfErrors(f *testing.F) {
	for _, seed := range []string{"", "*", "!", "|", "a,", `"\`, "${", "&", "[{"} {
		f.Add(seed, "")
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		secret := before + "HUSH" + after
		if strings.ContainsFunc(secret, func(c rune) bool { return c <= ' ' }) || strings.Contains(secret, "${") {
			return
		}
		for _, layout := range []string{"tokens: {read: @}", "tokens:\n  admin:\n    - @", "nats:\n  url: a\n  token: @", "nats: {url: a, user: a, password: @}"} {
			text := phone + strings.Replace(layout, "@", secret, 1)
			if _, err := Parse([]byte(text), "cube.yaml"); err != nil && strings.Contains(err.Error(), "HUSH") {
				t.Errorf("%s gives %v", text, err)
			}
		}
	})
}

func FuzzParseDuration(f *testing.F) {
	for _, seed := range []string{"500ms", "1h30m", "2d", "1.5d12h", "106752d", "-1s", "d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		length, ok := ParseDuration(text)
		if again, _ := ParseDuration(length.String()); length < 0 || again != length || !ok && length != 0 {
			t.Errorf("%q gives %v, which reads back as %v", text, length, again)
		}
		if plain, err := time.ParseDuration(text); err == nil && !strings.ContainsAny(text, "+-") &&
			(!ok || plain != length) {
			t.Errorf("%q gives %v, want %v", text, length, plain)
		}
	})
}
