package codec

import "github.com/graphcube/graphcube/graphoid"

// Withdrawn is the timestamp of a delete that only takes back its own origin's records of a key, and so loses to every
// other origin's. It is just above the least that can be stored, to which earlier ones are raised.
const Withdrawn = -1<<44 + 1

// Withdrawal returns such a delete.
func Withdrawal(key string) graphoid.EdgeKey {
	return graphoid.EdgeKey{Key: key, Deleted: true, StampMillis: Withdrawn}
}

// IsWithdrawal reports whether a record is such a delete.
func IsWithdrawal(key graphoid.EdgeKey) bool { return key.Deleted && key.StampMillis == Withdrawn }
