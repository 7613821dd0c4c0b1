package stream

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/graphcube/graphcube/internal/spelling"
)

// ByteOrderMark is what some programs write at the start of a text.
const ByteOrderMark = "\ufeff"

// unreadable lists how files start that would otherwise be misread as text.
var unreadable = []struct{ start, cause string }{
	{"\x1f\x8b", "it is compressed twice; unpack it once"},
	{"\x28\xb5\x2f\xfd", "it is compressed twice; unpack it once"},
	{"\xfd7zXZ", "it is compressed with xz; unpack it, or use gzip or zstd"},
	{"7z\xbc\xaf", "it is a 7z archive; unpack it first"},
	{"PK\x03\x04", "it is a compressed zip archive or workbook; unpack it first"},
	{"PAR1\x15", "it is compressed Parquet; unpack it first"},
	{"\xd0\xcf\x11\xe0", "it is an old Excel workbook, or one with a password; save it as .xlsx without one, or as CSV"},
	{"ARROW1\x00", "it is an Arrow or Feather file; save it as Parquet"},
	{"Obj\x01", "it is an Avro container; save it as Parquet or JSON Lines"},
	{"SQLite format 3\x00", "it is a SQLite database; export each table as CSV"},
	{"%PDF-", "it is a PDF; export the data as CSV"},
}

// markedEncodings is more than unicode.BOMOverride, which takes the mark of UTF-32 for that of UTF-16.
var markedEncodings = []struct {
	mark string
	encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{ByteOrderMark, unicode.UTF8},
}

var encodingAliases = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
	"latin-1": "latin1", "mac-roman": "macintosh", "macroman": "macintosh", "mac_roman": "macintosh",
}

// EncodingNamed gives UTF-8 for no name.
func EncodingNamed(name string) (encoding.Encoding, error) {
	name = cmp.Or(encodingAliases[strings.ToLower(name)], name, "utf-8")
	found, err := htmlindex.Get(name)
	if err != nil || found == encoding.Replacement {
		found, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || found == nil {
		return nil, fmt.Errorf("unknown encoding %q; "+
			"give a name such as utf-8, windows-1252, windows-1251, macintosh, shift_jis, gbk or euc-kr", name)
	}
	return found, nil
}

// through returns a window on the rest of the stream, as a transformer changes it.
func (w *Window) through(change transform.Transformer) *Window {
	return NewWindow(transform.NewReader(io.MultiReader(bytes.NewReader(w.Data), w.from), change))
}

// AsText makes a stream UTF-8, with lines that end in LF or CRLF. It reports whether the encoding was another.
func AsText(w *Window, encodingName string) (_ *Window, transcoded bool, err error) {
	head := w.Head()
	for _, form := range unreadable {
		if bytes.HasPrefix(head, []byte(form.start)) {
			return w, false, errors.New(form.cause)
		}
	}
	declared, err := EncodingNamed(encodingName)
	if err != nil || w.Err != nil {
		return w, false, err
	}
	if encodingName == "" {
		declared = unmarkedEncoding(head)
	}
	from := chooseEncoding(head, declared)
	transcoded = from != unicode.UTF8
	if transcoded {
		w = w.through(from.NewDecoder())
	}
	head = w.Head()
	// One stray zero byte spoils only its record.
	start := head[:min(len(head), 512)]
	if bytes.Count(start, []byte{0}) > max(1, len(start)/8) {
		return w, false, errors.New("it is binary; save it as CSV, JSON, xlsx or Parquet, or if it is text, set encoding")
	}
	for bytes.HasPrefix(w.Data, []byte(ByteOrderMark)) {
		w.Data = w.Data[len(ByteOrderMark):]
	}
	if hasBareReturns(head) && w.Err == nil {
		w = w.through(bareReturns{})
	}
	return w, transcoded, nil
}

// unmarkedEncoding tells UTF-16 by its zero bytes. Released cubes read it with no mark and no setting.
func unmarkedEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	start := head[:min(len(head), 512)]
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	for side, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		if zeros[side] > max(1, len(start)/8) && zeros[1-side] <= zeros[side]/8 {
			return unicode.UTF16(order, unicode.IgnoreBOM)
		}
	}
	return unicode.UTF8
}

// chooseEncoding goes by a byte-order mark, or else by the setting.
func chooseEncoding(head []byte, declared encoding.Encoding) encoding.Encoding {
	for _, marked := range markedEncodings {
		if bytes.HasPrefix(head, []byte(marked.mark)) {
			return marked.Encoding
		}
	}
	// A released cube may name a code page for a pattern that has UTF-8 files too. Every byte has a reading
	// in a code page, so without this exception their keys would change with no message.
	_, isCodePage := declared.(*charmap.Charmap)
	lines := head[:bytes.LastIndexAny(head, "\r\n")+1]
	if isCodePage && !spelling.IsASCII(lines) && utf8.Valid(lines) {
		return unicode.UTF8
	}
	return declared
}

// hasBareReturns reports whether a carriage return, outside quotes, is all that ends some line.
func hasBareReturns(head []byte) bool {
	if bytes.IndexByte(head, '\r') < 0 {
		return false
	}
	inQuotes := false
	for i, c := range head[:len(head)-1] {
		inQuotes = inQuotes != (c == '"')
		if c == '\r' && !inQuotes && head[i+1] != '\n' && head[i+1] != '\r' {
			return true
		}
	}
	return bytes.IndexByte(head, '\n') < 0
}

// bareReturns turns each carriage return that no line feed follows into one.
type bareReturns struct{ transform.NopResetter }

func (bareReturns) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for i, c := range src {
		last := i+1 == len(src)
		switch {
		case i == len(dst):
			return i, i, transform.ErrShortDst
		case c == '\r' && last && !atEOF:
			return i, i, transform.ErrShortSrc
		case c == '\r' && (last || src[i+1] != '\n'):
			c = '\n'
		}
		dst[i] = c
	}
	return len(src), len(src), nil
}
