package sink

// Format is what a server or a command must know of a way to write rows.
type Format struct {
	Name        string
	ContentType string
	// Binary is set on a format that a terminal cannot show.
	Binary bool
	// Events is set on a format that can also write a view's changes as they come.
	Events bool
}

// formats is filled while the program starts, and only read from then on.
var formats []Format

// RegisterFormat is called for each row of the table in sinks/internal/export, which only sinks can import.
func RegisterFormat(format Format) { formats = append(formats, format) }

// LookupFormat reports false for a name that no format has.
func LookupFormat(name string) (Format, bool) {
	for _, format := range formats {
		if format.Name == name {
			return format, true
		}
	}
	return Format{}, false
}

// FormatNames lists the formats of rows, or only those that can write events too.
func FormatNames(eventsOnly bool) []string {
	var names []string
	for _, format := range formats {
		if format.Events || !eventsOnly {
			names = append(names, format.Name)
		}
	}
	return names
}
