package scan

// PackedTexts lays texts end to end, so that a whole column is interned at once.
type PackedTexts struct {
	Packed []byte
	Ends   []uint32
}

func (p *PackedTexts) Add(text []byte) {
	p.Packed = append(p.Packed, text...)
	p.Ends = append(p.Ends, uint32(len(p.Packed)))
}

func (p *PackedTexts) At(i int) []byte {
	if i == 0 {
		return p.Packed[:p.Ends[0]]
	}
	return p.Packed[p.Ends[i-1]:p.Ends[i]]
}

func (p *PackedTexts) Reset() {
	p.Packed = p.Packed[:0]
	p.Ends = p.Ends[:0]
}
