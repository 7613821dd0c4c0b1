package config

import (
	"crypto/tls"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// Access says who may use the server. With no token, whoever reaches it may do everything.
type Access struct {
	ReadTokens, AdminTokens []string
	// Hosts are the names, in lower case, that HTTP answers to without a token, besides localhost.
	Hosts []string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
}

// Guarded reports whether clients need a token.
func (a Access) Guarded() bool { return len(a.ReadTokens)+len(a.AdminTokens) > 0 }

func (r *reader) readTokens(v *value) {
	before, access := len(r.problems), &r.cube.Access
	options := r.options(v, "tokens", "read", "admin")
	access.ReadTokens = r.tokens(options["read"], "tokens.read")
	access.AdminTokens = r.tokens(options["admin"], "tokens.admin")
	isAdmin := func(token string) bool { return slices.Contains(access.AdminTokens, token) }
	switch {
	case v == nil || v.kind == broken || len(r.problems) > before:
	case len(options) == 0:
		r.fail(v.place, "tokens has none; give some, as in {read: ${READ_TOKEN}, admin: ${ADMIN_TOKEN}}, or remove it")
	case slices.ContainsFunc(access.ReadTokens, isAdmin):
		r.fail(options["read"].place,
			"a token is under both read and admin; an admin token can read as well, so give readers another")
	}
}

func (r *reader) tokens(v *value, what string) (tokens []string) {
	const minLength, maxLength = 16, 1024
	for _, item := range r.oneOrMore(v, what+emptyRemedy) {
		// A secret that came from a file often ends in a newline.
		token := strings.TrimSpace(r.text(item, what))
		if token == "" {
			continue
		}
		if len(token) < minLength || len(token) > maxLength ||
			strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' }) {
			r.fail(item.place, "a token has %d to %d ASCII characters and no space; make one with openssl rand -hex 32",
				minLength, maxLength)
		}
		tokens = append(tokens, token)
	}
	return tokens
}

func (r *reader) readHTTP(v *value, guarded bool) {
	options := r.options(v, "http", "listen", "tls", "hosts")
	r.cube.HTTP = r.listenAddress(options["listen"], defaultHTTPListen, guarded)
	r.cube.Access.TLS = r.serverTLS(options["tls"])
	for _, item := range r.oneOrMore(options["hosts"], "hosts"+emptyRemedy) {
		host := strings.ToLower(r.text(item, "a host"))
		if strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789.-_") != "" {
			r.fail(item.place, "a host is a name alone, with no scheme, port or *; write it like cube.example.com")
		}
		r.cube.Access.Hosts = append(r.cube.Access.Hosts, strings.TrimSuffix(host, "."))
	}
}

// IsLoopback reports whether only this machine can reach a listen address.
func IsLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}
