package apachekafka

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// Broker is one node. It keeps its ports and its data from one start to the next. It is not safe for concurrent use.
type Broker struct {
	cluster   *Cluster
	dir       string
	addresses map[string]string
	// process is nil while the broker is down.
	process *os.Process
	ended   chan struct{}
}

// Addr returns the HOST:PORT of the plain listener.
func (b *Broker) Addr() string { return b.addresses[plainListener] }

// ListenerAddr returns the HOST:PORT of a listener named in the options.
func (b *Broker) ListenerAddr(name string) string { return b.addresses[name] }

// DataDir returns the folder that holds a folder for each partition.
func (b *Broker) DataDir() string { return filepath.Join(b.dir, "data") }

func (b *Broker) settingsFile() string { return filepath.Join(b.dir, "server.properties") }

func (b *Broker) format(ctx context.Context, clusterID string, properties map[string]string, args []string) error {
	var text strings.Builder
	for key, value := range properties {
		fmt.Fprintf(&text, "%s=%s\n", key, value)
	}
	if err := errors.Join(
		os.MkdirAll(b.dir, 0o700),
		os.WriteFile(b.settingsFile(), []byte(text.String()), 0o600),
	); err != nil {
		return err
	}
	args = append(
		[]string{"kafka.tools.StorageTool", "format", "--cluster-id", clusterID, "--config", b.settingsFile()},
		args...)
	if output, err := b.cluster.Java(ctx, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot format Kafka's storage: %w\n%s", err, tail(output))
	}
	return nil
}

func tail(log []byte) []byte { return log[max(len(log)-4000, 0):] }

// Start returns once the broker is ready, which takes a majority of the nodes. The context bounds only the start.
func (b *Broker) Start(ctx context.Context) error {
	if b.process != nil {
		return errors.New("the broker is running already")
	}
	log, err := os.Create(filepath.Join(b.dir, "log"))
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }() // The process has its own copy.
	cmd := b.cluster.Java(context.WithoutCancel(ctx), "kafka.Kafka", b.settingsFile())
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, endWithParent()
	if err := cmd.Start(); err != nil {
		return err
	}
	ended := make(chan struct{})
	b.process, b.ended = cmd.Process, ended
	go func() {
		defer close(ended)
		_ = cmd.Wait() // Its log tells why it ended.
	}()
	for {
		select {
		case <-ended:
			err = errors.New("it ended")
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-time.After(100 * time.Millisecond):
		}
		written, readErr := os.ReadFile(log.Name())
		if err = errors.Join(err, readErr); err != nil {
			b.Kill()
			return fmt.Errorf("cannot start Kafka: %w\n%s", err, tail(written))
		}
		if bytes.Contains(written, []byte("Kafka Server started")) {
			return nil
		}
	}
}

// Stop has the broker hand over its partitions and shut down. If the context ends first, it is killed.
func (b *Broker) Stop(ctx context.Context) error {
	if b.process == nil {
		return nil
	}
	defer b.Kill()
	if err := b.process.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	select {
	case <-b.ended:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("the broker did not stop: %w", context.Cause(ctx))
	}
}

// Kill ends the broker at once, if it is running.
func (b *Broker) Kill() {
	if b.process != nil {
		_ = b.process.Kill() // It may have ended.
		<-b.ended
		b.process = nil
	}
}
