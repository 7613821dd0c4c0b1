package codec

import (
	"encoding/binary"
	"math/bits"

	"github.com/graphcube/graphcube/graphoid"
)

// PageSymbols is how many symbols a page of the node index covers.
const PageSymbols = 4096

// EncodeRuns writes, for each symbol that is mentioned, its distance from the last one and a 3-bit count
// (one uvarint), then that many run numbers. A count of 0 is followed by the whole word instead.
func EncodeRuns(page *[PageSymbols]uint64) (out []byte) {
	last := 0
	for symbol, runs := range page {
		if runs == 0 {
			continue
		}
		head := uint64(symbol-last) << 3
		last = symbol
		count := bits.OnesCount64(runs)
		if count >= 8 {
			out = binary.LittleEndian.AppendUint64(binary.AppendUvarint(out, head), runs)
			continue
		}
		out = binary.AppendUvarint(out, head|uint64(count))
		for ; runs != 0; runs &= runs - 1 {
			out = append(out, byte(bits.TrailingZeros64(runs)))
		}
	}
	return out
}

// RunsMentioning joins the runs of the wanted symbols, which rise and lie in the page.
func RunsMentioning(page []byte, wanted []graphoid.Symbol) (runs uint64, err error) {
	r := Reader{Data: page}
	for symbol := graphoid.Symbol(0); len(r.Data) > 0 && len(wanted) > 0; {
		head := r.Uvarint()
		symbol += graphoid.Symbol(head >> 3)
		listed := r.take((head-1)&7 + 1)
		for len(wanted) > 0 && wanted[0]%PageSymbols < symbol {
			wanted = wanted[1:]
		}
		switch {
		case len(wanted) == 0 || wanted[0]%PageSymbols != symbol:
		case len(listed) == 8:
			runs |= binary.LittleEndian.Uint64(listed)
		default:
			for _, run := range listed {
				runs |= 1 << run
			}
		}
	}
	return runs, r.Err
}
