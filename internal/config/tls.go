package config

import (
	"crypto/tls"
	"crypto/x509"
)

// clientTLS reads `true`, `false`, or a map of ca, cert, key and server_name. It is nil for no TLS.
func (r *reader) clientTLS(v *value) *tls.Config {
	if v == nil {
		return nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if v.kind != mapping {
		text := r.text(v, "tls")
		switch text {
		case "true":
			return settings
		case "false", "":
		default:
			r.fail(v.place, "tls is %q; write true for the system's authorities, or name files, as in {ca: ca.pem}", text)
		}
		return nil
	}
	options := r.options(v, "tls", "ca", "cert", "key", "server_name")
	settings.ServerName = r.text(options["server_name"], "server_name")
	settings.RootCAs = r.authorities(options["ca"])
	if options["cert"] != nil || options["key"] != nil {
		settings.Certificates = r.keyPair(v, options)
	}
	return settings
}

// serverTLS reads a map of cert and key. It is nil for no TLS.
func (r *reader) serverTLS(v *value) *tls.Config {
	if v == nil || v.kind == broken {
		return nil
	}
	if v.kind != mapping {
		r.fail(v.place, "a server's tls names its certificate and key; write it like {cert: cert.pem, key: key.pem}")
		return nil
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, Certificates: r.keyPair(v, r.options(v, "tls", "cert", "key"))}
}

func (r *reader) authorities(v *value) *x509.CertPool {
	text, path := r.readFile(v, "ca", "the authority's certificate")
	if text == nil {
		return nil
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		r.fail(v.place, "%s holds no certificate in PEM form; convert it, as with openssl x509 -inform der", path)
	}
	return pool
}

func (r *reader) keyPair(v *value, options map[string]*value) []tls.Certificate {
	if options["cert"] == nil || options["key"] == nil {
		r.fail(v.place, "tls needs both cert and key; name the two PEM files")
		return nil
	}
	cert, certPath := r.readFile(options["cert"], "cert", "a PEM file")
	key, keyPath := r.readFile(options["key"], "key", "a PEM file")
	if cert == nil || key == nil {
		return nil
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		r.fail(v.place, "cannot load %s with %s: %v; both must be PEM files, and the key must have no password", certPath,
			keyPath, err)
	}
	return []tls.Certificate{pair}
}
