package codec

import "encoding/binary"

// A key's first byte says what it holds. Numbers in keys are big-endian, so that keys sort by them.
const (
	HeadKind       = 'h'
	CatalogKind    = 'c'
	DictionaryKind = 'd'
	TextsKind      = 'w'
	DefinitionKind = 'q'
	LogStartKind   = 'z'
	MarkerKind     = 'v'
	PageKind       = 'g'
	JournalKind    = 'j'
	LedgerKind     = 'l'
	ScratchKind    = 'x'
	ErasedKind     = 'o'

	// These hold what a start could work out again from the log.
	MemberBlockKind   = 's'
	MemberMarkersKind = 'S'
	KeyRunKind        = 'y'
	KeyRunListKind    = 'Y'

	// These are followed by the number of a source.
	PositionKind  = 'p'
	EdgesKind     = 'e'
	EdgeKeysKind  = 'k'
	MembersKind   = 'm'
	RejectsKind   = 'r'
	TallyKind     = 'u'
	RetriedKind   = 't'
	BlockKind     = 'b'
	NodesKind     = 'n'
	ForgottenKind = 'f'
)

// SourceKinds are the kinds of key that belong to a source.
var SourceKinds = []byte{
	PositionKind, EdgesKind, EdgeKeysKind, MembersKind, RejectsKind, TallyKind, RetriedKind, BlockKind, NodesKind,
	ForgottenKind,
}

const sourcePrefixBytes = 5

// ViewIDBytes is the length of a view's id in a key.
const ViewIDBytes = 16

// SourceKey makes the key, or the prefix of keys, of one source.
func SourceKey(kind byte, source uint32, numbers ...uint64) []byte {
	key := binary.BigEndian.AppendUint32([]byte{kind}, source)
	for _, number := range numbers {
		key = binary.BigEndian.AppendUint64(key, number)
	}
	return key
}

// NumberIn reads the i-th number of a key that [SourceKey] made.
func NumberIn(key []byte, i int) uint64 { return binary.BigEndian.Uint64(key[sourcePrefixBytes+8*i:]) }

// LocationIn reads the location in the key of a chunk's edges, keys, members or retried IDs.
func LocationIn(key []byte) Location { return Location(NumberIn(key, 0)) }

// InLedger reports whether a key holds data, which the ledger then counts.
func InLedger(key []byte) bool { return key[0] != LedgerKind && key[0] != ScratchKind }

// WellFormed reports whether a key is long enough for the numbers of its kind.
func WellFormed(key []byte) bool {
	if len(key) == 0 {
		return false
	}
	switch key[0] {
	case DictionaryKind:
		return len(key) == 1+4
	case TextsKind:
		return len(key) == 1+4+8
	case MemberBlockKind:
		return len(key) == 1+8
	case KeyRunKind:
		return len(key) == 1+2*8
	case MarkerKind:
		return len(key) == 1+ViewIDBytes
	case PageKind, JournalKind:
		return len(key) == 1+ViewIDBytes+8
	case PositionKind, EdgeKeysKind, MembersKind, RejectsKind, TallyKind, RetriedKind, BlockKind, ForgottenKind:
		return len(key) == sourcePrefixBytes+8
	case NodesKind:
		return len(key) == sourcePrefixBytes+2*8
	case EdgesKind:
		return len(key) == sourcePrefixBytes+5*8 && SummaryIn(key).Rows <= ChunkRows
	}
	return InLedger(key)
}
