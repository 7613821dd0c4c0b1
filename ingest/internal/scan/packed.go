package scan

// PackedTexts lays texts end to end, so that a whole column is interned at once.
type PackedTexts struct {
	Packed []byte
	Ends   []uint32
}

// Add appends a copy of a text.
func (p *PackedTexts) Add(text []byte) {
	p.Packed = append(p.Packed, text...)
	p.Ends = append(p.Ends, uint32(len(p.Packed)))
}

// At returns a text by its index.
func (p *PackedTexts) At(i int) []byte {
	if i == 0 {
		return p.Packed[:p.Ends[0]]
	}
	return p.Packed[p.Ends[i-1]:p.Ends[i]]
}

// Reset empties the list, and keeps its buffers.
func (p *PackedTexts) Reset() {
	p.Packed = p.Packed[:0]
	p.Ends = p.Ends[:0]
}
