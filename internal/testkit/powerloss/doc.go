// Package powerloss runs a program over a folder, cuts its power, and leaves only what a disk must have kept.
//
// It knows nothing of the program. A seccomp filter hands it each call that syncs, truncates, deletes or renames,
// so it sees what is really synced, memory maps included. It needs Linux 5.5, on amd64 or arm64.
//
// Since a file's last sync, each sector and its size are old or new by chance. Since a folder's last sync, so is each
// of its names. In one thing it promises more than POSIX, since Badger counts on it: the first sync of a new file keeps
// its name.
//
// It does not model a disk that lies about a sync, a sector that is torn or garbled, a state between the old and
// the new, or pages that Linux gives up on after a failed sync. A sync of a part of a map counts for the whole file.
package powerloss
