package xlsx

import "testing"

func TestNumberFormats(t *testing.T) {
	for _, c := range []struct {
		codes        []string
		number, want string
	}{
		{[]string{"[m]", "[mm]", "[MM]", "[h]", "[hh]", "[s]", "[ss].00", "[mm]:ss", "[h]:mm:ss"}, "1.0625", "25:30:00"},
		{[]string{`[mm]" min"`, "[Red][mm]", "[$-409][mm];@", `[=0]"";[mm]`, `";"[mm]`}, "0.0625", "01:30:00"},
		{[]string{"[mm]", "[h]:mm"}, "-0.0625", "-01:30:00"},
		{[]string{"[mm]", "[h]:mm"}, "200000", "4800000:00:00"},
		{[]string{"h:mm", "mm:ss", "h AM/PM", "[$-x-systime]h:mm:ss AM/PM"}, "0.0625", "01:30:00"},
		{[]string{"mm", "mmm", "[$-F800]dddd", "[DBNum1]m", "[HIJ]mm", `[=0]"-";yyyy`}, "46083", "2026-03-02"},
		{[]string{"[Magenta]0.0", "[Red]0.0", "[$SEK]0.0", "[$€-sv-SE] 0.0"}, "61.5", "61.5"},
		{[]string{`0.0" [mm]"`, "[>5]0.0", "General"}, "61.5", "61.5"},
	} {
		for _, code := range c.codes {
			got := styleOf(code).appendNumber(nil, []byte(c.number), false)
			if string(got) != c.want {
				t.Errorf("%s in the format %s is %s, want %s", c.number, code, got, c.want)
			}
		}
	}
}
