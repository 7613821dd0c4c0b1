package main

import "github.com/graphcube/graphcube/ingest"

// fileFlags are the settings of a source's file, for the commands that read one without a cube file.
type fileFlags struct {
	Columns   []string `placeholder:"NAME" help:"The columns of a table that has no header."`
	Encoding  string   `placeholder:"NAME" help:"The code page of text that is not Unicode, such as windows-1252."`
	Separator string   `placeholder:"CHAR" help:"What parts the fields: a character, tab or space (default: detected)."`
	Decimal   string   `placeholder:"MARK" help:"point for 1,234.5 or comma for 1.234,5 (default: detected)."`
	Sheet     string   `placeholder:"NAME" help:"The sheet of a workbook."`
	GroupBy   string   `placeholder:"FIELD" help:"The field that the rows of one hyperedge share, where each participant has a row."`
}

func (f fileFlags) fileOptions() ingest.FileOptions {
	return ingest.FileOptions{
		Encoding:  f.Encoding,
		Separator: f.Separator,
		Decimal:   f.Decimal,
		Sheet:     f.Sheet,
		GroupBy:   f.GroupBy,
	}
}
