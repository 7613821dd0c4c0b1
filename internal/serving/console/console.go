package console

import (
	"embed"
	"net/http"
	"path"
	"strings"
)

//go:embed web
var files embed.FS

// The page runs only the files that are here, talks only to its own server, and cannot turn text into markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// The system's own table is not asked, since on some machines it calls scripts plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml", ".txt": "text/plain; charset=utf-8",
}

// Serve answers / with the page, and /console/FILE with what it loads. Neither tells anything of the cube.
func Serve(w http.ResponseWriter, r *http.Request) {
	name, isPart := strings.CutPrefix(r.URL.Path, "/console/")
	if !isPart {
		name = "index.html"
	}
	content, err := files.ReadFile("web/" + name)
	if err != nil || contentTypes[path.Ext(name)] == "" {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	_, _ = w.Write(content) // The client has gone.
}
