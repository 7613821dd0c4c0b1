package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/graphcube/graphcube/internal/serving/server"
)

// credentialFlags take no token itself, since other users of a machine can see a command's arguments.
type credentialFlags struct {
	TokenFile string `placeholder:"FILE" help:"A file that holds the token (default: the text of $GRAPHCUBE_TOKEN, or else the file $GRAPHCUBE_TOKEN_FILE)."`
	CA        string `name:"ca" env:"GRAPHCUBE_CA" placeholder:"FILE" help:"Use TLS, and trust the authority in this PEM file in place of the system's."`
}

func (f credentialFlags) load() (credentials server.Credentials, err error) {
	credentials.Token, err = f.token()
	if err != nil || f.CA == "" {
		return credentials, err
	}
	authority, err := os.ReadFile(f.CA)
	if err != nil {
		return credentials, fmt.Errorf("%w; give --ca the path of the authority's certificate", err)
	}
	credentials.TLS = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
	if !credentials.TLS.RootCAs.AppendCertsFromPEM(authority) {
		return credentials, fmt.Errorf("%s holds no certificate in PEM form; convert it, as with openssl x509 -inform der",
			f.CA)
	}
	return credentials, nil
}

func (f credentialFlags) token() (token string, err error) {
	path := f.TokenFile
	token = os.Getenv("GRAPHCUBE_TOKEN")
	if path == "" && token == "" {
		path = os.Getenv("GRAPHCUBE_TOKEN_FILE")
	}
	if path != "" {
		token, err = readToken(path)
		if err != nil {
			// The path is left out, in case it is the token itself.
			if failure, ok := errors.AsType[*fs.PathError](err); ok {
				err = failure.Err
			}
			return "", fmt.Errorf("cannot read the token's file: %w; name a file that holds the token, or set GRAPHCUBE_TOKEN",
				err)
		}
	}
	token = strings.TrimSpace(token)
	isEmptyFile := path != "" && token == ""
	if isEmptyFile || strings.ContainsFunc(token, func(c rune) bool { return c < ' ' || c == 0x7f }) {
		return "", errors.New("the token must be one line of text; check --token-file or GRAPHCUBE_TOKEN")
	}
	return token, nil
}

func readToken(path string) (string, error) {
	const maxBytes = 16 << 10
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(io.LimitReader(file, maxBytes))
	return string(text), errors.Join(err, file.Close())
}
