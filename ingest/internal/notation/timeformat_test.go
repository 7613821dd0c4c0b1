package notation

import (
	"testing"
	"time"
)

// FuzzTimeFormat checks that a time that a format reads is in the calendar.
// In the formats that lose nothing, it must be read the same once written.
func FuzzTimeFormat(f *testing.F) {
	f.Add("%d/%m/%Y %H:%M:%S.%f %z", "29/02/2020 10:11:12.5 +01:00")
	f.Add("%a %e %b %y %I%p", "Mon 3 Feb 20 12am")
	f.Add("%Y %z", "0001 +0100")
	f.Add("%F %R %z", "9999-12-31 23:59 -0100")
	f.Add("%Y", "0000")
	f.Add("%Y-%j", "2020-366")
	f.Add("unix_ms", "-1.5e3")
	f.Fuzz(func(t *testing.T, format, text string) {
		parse, err := NewTimeParser(format, time.UTC)
		if err != nil {
			return
		}
		read, err := parse([]byte(text))
		if err != nil {
			return
		}
		if !InCalendar(read.Seconds) || read.Nanos < 0 || read.Nanos >= 1e9 {
			t.Fatalf("%q as %q gives %+v", text, format, read)
		}
		if _, unix := unixDigits[format]; unix || format == "" {
			written := AppendTime(nil, read, format, time.UTC)
			if again, err := parse(written); again != read {
				t.Fatalf("%+v is written as %q, which gives %+v, %v", read, written, again, err)
			}
		}
	})
}
