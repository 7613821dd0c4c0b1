package server

import (
	"net/http"
	"strings"
	"testing"
)

func TestTheSchemaSaysWhoMayChangeThings(t *testing.T) {
	r := serve(t, newCube(t, testModel+freePorts+tokens))
	r.do("GET /v1/schema", "", bearer(readToken)).want(http.StatusOK, `"admin":false`, `"levels":["id","city","operator"]`,
		`{"name":"callees","dimension":"Phone","from":false,"list":true}`, `"labels":[]`, `"timezone":"UTC"`)
	r.do("GET /v1/schema", "", bearer(adminToken)).want(http.StatusOK, `"admin":true`)
}

func TestTheConsolesQuestions(t *testing.T) {
	r := caughtUp(t)
	r.do("POST /v1/check", `{"query":"by_operator"}`).want(http.StatusOK,
		`{"name":"caller","kind":"from","types":[{"dimension":"Phone","levels":["operator"]}]},{"name":"calls","kind":"measure","additive":true}`)
	r.do("POST /v1/check", `{"query":"Call | by Phone.cty"}`).want(http.StatusBadRequest, `"offset":16,"length":3`)
	r.do("POST /console/preview", `{"query":"by_operator","by":"calls","limit":1}`).
		want(http.StatusOK, `"rows":[{"cells":["Claro",2],"copies":1}],"total":2`)
	r.do("POST /console/preview", `{"query":"by_operator","limit":10001}`).want(http.StatusBadRequest, "1 to 10000 rows")
	r.do("POST /console/moves", `{"query":"by_operator","cells":{"caller":"Claro"}}`).want(http.StatusOK,
		`"by_operator | dice any caller.operator = 'Claro' | drillthrough"`)
	r.do("POST /console/moves", `{"query":"by_operator","cells":{"x":1}}`).want(http.StatusBadRequest, "no column")
}

func TestTheConsolesFilesNeedNoTokenAndLoadNothingElse(t *testing.T) {
	r := serve(t, newCube(t, testModel+freePorts+tokens))
	// A link from another site must open the page. The page's own requests are then checked as any others are.
	page := r.do("GET /", "", "Sec-Fetch-Site: cross-site").want(http.StatusOK, "<title>graphcube</title>")
	policy := page.header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the content policy is %q", policy)
	}
	kind := r.do("GET /console/js/main.js", "").want(http.StatusOK).header.Get("Content-Type")
	if !strings.HasPrefix(kind, "text/javascript") {
		t.Errorf("a script is served as %q", kind)
	}
	for _, path := range []string{"/console/", "/console/js", "/console/%2e%2e/console.go", "/nothing"} {
		r.do("GET "+path, "").want(http.StatusNotFound)
	}
}
