// Package xlsx reads one sheet of a workbook as a table, through [ReadSheet].
//
// It reads only the archive that it is given, in bounded memory. Numbers and dates come out as the decoder reads
// them, whatever their format in the spreadsheet.
package xlsx
