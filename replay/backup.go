package replay

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/graphcube/graphcube/internal/store"
)

// BackupInfo describes a backup.
type BackupInfo struct {
	Epoch uint64
	Made  time.Time
}

// Backup returns a backup of a data directory that no server is using, as a stream. The store stays
// open until that is closed. A server gives the same stream at GET /v1/backup. The log may be nil.
func Backup(ctx context.Context, dataDir string, log *slog.Logger) (io.ReadCloser, error) {
	stopped, err := store.OpenExisting(dataDir, orDiscard(log))
	if err != nil {
		return nil, err
	}
	reader, writer := io.Pipe()
	stream := backupStream{reader, make(chan error, 1)}
	go func() {
		writer.CloseWithError(stopped.Backup(ctx, writer))
		stream.closed <- stopped.Close()
		close(stream.closed)
	}()
	return stream, nil
}

type backupStream struct {
	*io.PipeReader
	closed chan error
}

func (s backupStream) Close() error { return errors.Join(s.PipeReader.Close(), <-s.closed) }

// CopyBackup copies a backup, and fails unless it is whole and undamaged. With [io.Discard] it only checks.
func CopyBackup(ctx context.Context, to io.Writer, backup io.Reader, progress Progress) (BackupInfo, error) {
	header, err := store.CheckBackup(ctx, io.TeeReader(backup, to), progress.of("reading the backup"))
	return BackupInfo{header.Epoch, header.Made}, err
}

// Restore makes a data directory from a backup. The directory must be empty or not exist, and is so again after an
// error. Should the process be killed, what is left is refused by everything that opens a store. The log may be nil.
func Restore(
	ctx context.Context, backup io.Reader, dataDir string, log *slog.Logger, progress Progress,
) (info BackupInfo, err error) {
	err = inDraft(dataDir, func(draft *store.Draft) error {
		header, err := draft.Restore(ctx, backup, orDiscard(log), progress.of("restoring"))
		info = BackupInfo{header.Epoch, header.Made}
		return err
	})
	return info, err
}

// inDraft builds a data directory as a draft, which can be opened only once build has succeeded.
func inDraft(dataDir string, build func(*store.Draft) error) error {
	draft, err := store.NewDraft(dataDir)
	if err != nil {
		return err
	}
	if err = build(draft); err == nil {
		err = draft.Publish()
	}
	if err != nil {
		return errors.Join(err, draft.Discard())
	}
	return nil
}
