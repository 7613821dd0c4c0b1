package config

import (
	"cmp"
	"crypto/tls"
	"net/url"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/sinks"
)

// NATS says where views are published. It has either Listen or URL.
type NATS struct {
	// Listen is the address of the embedded server.
	Listen string
	// URL names external servers. It may hold a password.
	URL string
	// Prefix is the first token of every subject and the start of the stream's name.
	Prefix string
	// TLS is the embedded server's, or else that of the client of the external ones. It is nil for none.
	TLS *tls.Config
	// These sign in to an external server. CredentialsFile is the path of a .creds file.
	User, Password, Token, CredentialsFile string
}

var natsLoginKeys = []string{"user", "password", "token", "credentials"}

func (r *reader) readNATS(v *value, guarded bool) {
	nats := &r.cube.NATS
	options := r.options(v, "nats", append([]string{"listen", "url", "prefix", "tls"}, natsLoginKeys...)...)
	nats.Prefix = cmp.Or(r.text(options["prefix"], "prefix"), sinks.DefaultPrefix)
	if err := sinks.CheckPrefix(nats.Prefix); err != nil {
		r.fail(options["prefix"].place, "%v", err)
	}
	if options["url"] == nil {
		nats.Listen, nats.TLS = r.listenAddress(options["listen"], defaultNATSListen, guarded), r.serverTLS(options["tls"])
		for _, key := range natsLoginKeys {
			if login := options[key]; login != nil && login.kind != broken {
				r.fail(login.place, "nats.%s signs in to your own NATS; "+
					"add its url, or guard the embedded one with tokens: {read: ${READ_TOKEN}}", key)
				break
			}
		}
		return
	}
	nats.URL = r.text(options["url"], "url")
	switch {
	case nats.URL == "":
	case options["listen"] != nil:
		r.fail(options["url"].place, "nats has both listen and url; keep listen for the embedded server, or url for your own")
	case !isNATSURL(nats.URL):
		// The URL may hold a password, so the message leaves it out.
		r.fail(options["url"].place, "this is not a NATS URL; write it like nats://%s", defaultNATSListen)
	}
	nats.TLS = r.clientTLS(options["tls"])
	r.readNATSLogin(options)
}

func (r *reader) readNATSLogin(options map[string]*value) {
	nats := &r.cube.NATS
	nats.User, nats.Password = r.text(options["user"], "user"), r.text(options["password"], "password")
	nats.Token = strings.TrimSpace(r.text(options["token"], "token"))
	content, path := r.readFile(options["credentials"], "credentials", "a .creds file")
	if content != nil {
		nats.CredentialsFile = path
		if !strings.Contains(string(content), "BEGIN NATS USER JWT") {
			r.fail(options["credentials"].place, "this file holds no NATS user; make one with nsc generate creds")
		}
	}
	user := cmp.Or(options["user"], options["password"])
	if user != nil && user.kind != broken && (options["user"] == nil || options["password"] == nil) {
		r.fail(user.place, "nats needs both user and password; add the other")
	}
	ways := slices.DeleteFunc([]*value{user, options["token"], options["credentials"]},
		func(v *value) bool { return v == nil })
	if strings.Contains(nats.URL, "@") {
		ways = append(ways, options["url"])
	}
	if len(ways) > 1 {
		r.fail(ways[1].place, "nats signs in one way; keep user and password, or token, or credentials, or those in the url")
	}
}

func isNATSURL(servers string) bool {
	for server := range strings.SplitSeq(servers, ",") {
		server = strings.TrimSpace(server)
		if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		parsed, err := url.Parse(server)
		if err != nil || parsed.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, parsed.Scheme) {
			return false
		}
		// A / ? or # in a password would turn its start into a host, which errors name.
		if strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return false
		}
	}
	return true
}
