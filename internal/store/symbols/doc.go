// Package symbols stores the dictionary, which gives each text its symbol, and the spellings that its texts keep.
//
// No stored symbol lacks its text: whatever stores symbols goes through [Table.WriteWithTexts], which adds the
// dictionary's new texts to the same transaction. A symbol that a sweep frees leaves the store before, or with,
// the first write that gives it another text.
package symbols
