package e2e

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/apachekafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const (
	startPatience = 3 * time.Minute
	// password is that of every user of the shared broker.
	password = "correct-horse-7"
)

// sharedApache is the broker of the tests that leave it running. TestMain closes it.
var (
	sharedApache *apachekafka.Cluster
	startShared  = sync.OnceValue(func() (err error) {
		if err := errors.Join(writeIdentity("broker"), writeIdentity("client"), writeIdentity("stranger")); err != nil {
			return err
		}
		const modules = "org.apache.kafka.common.security."
		ctx, cancel := context.WithTimeout(context.Background(), startPatience)
		defer cancel()
		sharedApache, err = apachekafka.Start(ctx, apachekafka.Options{
			Dir:       filepath.Dir(binary),
			Listeners: map[string]string{"TLS": "SSL", "LOGIN": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"},
			FormatArgs: []string{
				"--add-scram", "SCRAM-SHA-256=[name=reader,password=" + password + "]",
				"--add-scram", "SCRAM-SHA-512=[name=reader,password=" + password + "]",
			},
			Properties: map[string]string{
				"ssl.keystore.type": "PEM", "ssl.keystore.location": identity("broker"),
				"ssl.truststore.type": "PEM", "ssl.truststore.location": certificate("client"),
				"listener.name.tls.ssl.client.auth":                  "required",
				"listener.name.login.sasl.enabled.mechanisms":        "SCRAM-SHA-256",
				"listener.name.both.sasl.enabled.mechanisms":         "PLAIN,SCRAM-SHA-512",
				"listener.name.login.scram-sha-256.sasl.jaas.config": modules + "scram.ScramLoginModule required;",
				"listener.name.both.scram-sha-512.sasl.jaas.config":  modules + "scram.ScramLoginModule required;",
				"listener.name.both.plain.sasl.jaas.config": fmt.Sprintf(
					"%splain.PlainLoginModule required user_reader=%q user_writer=%[2]q;", modules, password),
				"authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
				"super.users":           "User:ANONYMOUS",
				// Logins expire, so that a session has to outlive them.
				"connections.max.reauth.ms": "2000",
				"log.cleaner.backoff.ms":    "200", "log.retention.check.interval.ms": "200", "log.initial.task.delay.ms": "0",
			},
		})
		return err
	})
)

func certificate(name string) string { return filepath.Join(filepath.Dir(binary), name+".crt") }

// identity holds both the key and the certificate.
func identity(name string) string { return filepath.Join(filepath.Dir(binary), name+".pem") }

func writeIdentity(name string) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	signed, signErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	secret, keyErr := x509.MarshalPKCS8PrivateKey(key)
	public := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})
	both := append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), public...)
	return errors.Join(
		signErr,
		keyErr,
		os.WriteFile(certificate(name), public, 0o600),
		os.WriteFile(identity(name), both, 0o600),
	)
}

func withApache(t *testing.T, start func(*testing.T) (*apachekafka.Cluster, error), test func(*testing.T, *site)) {
	t.Parallel()
	t.Run("apache", func(t *testing.T) {
		t.Parallel()
		cluster, err := start(t)
		if errors.Is(err, apachekafka.ErrNoJars) {
			t.Skip(err)
		}
		must.Do(t, err)
		s := newSite(t)
		s.apache, s.brokers = cluster, strings.Join(cluster.Addrs(), ",")
		test(t, s)
	})
}

func onApache(t *testing.T, test func(*testing.T, *site)) {
	withApache(t, func(*testing.T) (*apachekafka.Cluster, error) {
		err := startShared()
		return sharedApache, err
	}, test)
}

// onOwnApache is for a test that stops brokers.
func onOwnApache(t *testing.T, brokers int, test func(*testing.T, *site)) {
	withApache(t, func(t *testing.T) (*apachekafka.Cluster, error) {
		cluster, err := apachekafka.Start(inTime(t), apachekafka.Options{Dir: t.TempDir(), Brokers: brokers})
		if err == nil {
			t.Cleanup(cluster.Close)
		}
		return cluster, err
	}, test)
}

// inTime bounds a broker's start or stop.
func inTime(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), startPatience)
	t.Cleanup(cancel)
	return ctx
}

// javaProducer is a running testdata/Produce.java.
type javaProducer struct {
	*process
	input io.Writer
	syncs int
}

func (s *site) java() *javaProducer {
	cmd := s.apache.Java(s.t.Context(), "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "testdata/Produce.java",
		s.brokers)
	input, err := cmd.StdinPipe()
	must.Do(s.t, err)
	return &javaProducer{process: start(s.t, cmd), input: input}
}

func (j *javaProducer) do(words ...string) {
	j.t.Helper()
	_, err := fmt.Fprintln(j.input, strings.Join(words, "\t"))
	must.Do(j.t, err)
}

func (j *javaProducer) send(topic string, partition int, values ...string) {
	j.t.Helper()
	for _, value := range values {
		j.do("send", topic, fmt.Sprint(partition), "key", value)
	}
	j.sync()
}

func (j *javaProducer) sync() {
	j.t.Helper()
	j.do("sync")
	j.syncs++
	eventually(j.t, func() error {
		if len(lines(j.stdout.String())) < j.syncs {
			return errors.New("the Java producer has not had its records acknowledged")
		}
		return nil
	})
}
