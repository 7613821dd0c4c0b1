package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/config"
)

// right is what a route asks of a request. Each includes those before it.
type right int

const (
	// anyone is for routes that tell nothing of the cube. They skip every check.
	anyone right = iota
	reader
	admin
)

// guard decides what a request, or a token, may do.
type guard struct {
	// Digests have one length, so comparing them takes the same time for any guess.
	digests map[right][][sha256.Size]byte
	hosts   []string
	origins *http.CrossOriginProtection
}

func newGuard(access config.Access) *guard {
	g := &guard{digests: map[right][][sha256.Size]byte{}, hosts: access.Hosts, origins: http.NewCrossOriginProtection()}
	for granted, tokens := range map[right][]string{reader: access.ReadTokens, admin: access.AdminTokens} {
		for _, token := range tokens {
			g.digests[granted] = append(g.digests[granted], sha256.Sum256([]byte(token)))
		}
	}
	return g
}

func (g *guard) rightOf(token string) (held right) {
	given := sha256.Sum256([]byte(token))
	for granted, digests := range g.digests {
		for _, digest := range digests {
			if subtle.ConstantTimeCompare(given[:], digest[:]) == 1 {
				held = max(held, granted)
			}
		}
	}
	return held
}

// refused is a fault with a status code of its own.
type refused struct {
	code int
	error
}

func refuse(code int, reason string) refused { return refused{code, errors.New(reason)} }

func (g *guard) check(r *http.Request, needed right) error {
	if needed == anyone {
		return nil
	}
	// The library lets every GET pass, but a foreign page should not even set a backup going.
	asPost := &http.Request{Method: http.MethodPost, URL: r.URL, Host: r.Host, Header: r.Header}
	if err := g.origins.Check(asPost); err != nil {
		return refuse(http.StatusForbidden,
			"the request comes from a page of another origin; open the address itself, or call it from a program")
	}
	if len(g.digests) == 0 {
		return g.checkHost(r.Host)
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	held := g.rightOf(strings.TrimSpace(token))
	switch {
	case !strings.EqualFold(scheme, "Bearer"):
		return refuse(http.StatusUnauthorized,
			"this server needs a token; set GRAPHCUBE_TOKEN, or send the header Authorization: Bearer TOKEN")
	case held == anyone:
		return refuse(http.StatusUnauthorized,
			"the token is not known; use one of those under tokens in the server's cube file")
	case held < needed:
		return refuse(http.StatusForbidden,
			"this token can only read; use one of those under tokens.admin in the server's cube file")
	}
	return nil
}

// checkHost stops DNS rebinding: a page whose own name has been made to resolve to this machine.
// An IP address cannot be rebound, so it passes.
func (g *guard) checkHost(header string) error {
	host := strings.TrimSuffix(strings.ToLower((&url.URL{Host: header}).Hostname()), ".")
	_, err := netip.ParseAddr(host)
	if err == nil || host == "localhost" || slices.Contains(g.hosts, host) {
		return nil
	}
	reason := fmt.Sprintf("this server has no tokens, so it does not answer to the name %.255q; "+
		"use localhost, or list the name under http.hosts in the cube file", host)
	return refuse(http.StatusForbidden, reason)
}
