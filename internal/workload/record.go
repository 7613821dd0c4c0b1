package workload

import (
	"slices"
	"strconv"
	"time"
)

// Phone is a member of the Phone dimension. Generated names need no escaping in CSV or JSON.
type Phone struct {
	ID                                int
	Customer, City, Country, Operator string
}

// AppendJSON appends the phone as one JSON object, with no newline.
func (p Phone) AppendJSON(text []byte) []byte {
	text = appendKey(append(text, `{"id":`...), p.ID)
	text = append(append(text, `,"customer":"`...), p.Customer...)
	text = append(append(text, `","city":"`...), p.City...)
	text = append(append(text, `","country":"`...), p.Country...)
	text = append(append(text, `","operator":"`...), p.Operator...)
	return append(text, `"}`...)
}

// PhonesCSV returns a whole CSV file, with its header.
func PhonesCSV(phones []Phone) []byte {
	text := []byte("id,customer,city,country,operator\n")
	for _, p := range phones {
		text = strconv.AppendInt(text, int64(p.ID), 10)
		for _, level := range []string{p.Customer, p.City, p.Country, p.Operator} {
			text = append(append(text, ','), level...)
		}
		text = append(text, '\n')
	}
	return text
}

// Call is a call among distinct phones. Generators fill one in place, to reuse its memory.
type Call struct {
	ID              int64
	Start           time.Time
	Caller          int
	Callees         []int
	DurationSeconds int
}

// AppendJSON appends the call as one JSON object, with no newline.
func (c *Call) AppendJSON(text []byte) []byte {
	text = strconv.AppendInt(append(text, `{"id":`...), c.ID, 10)
	text = c.Start.UTC().AppendFormat(append(text, `,"start":"`...), time.RFC3339Nano)
	text = appendKey(append(text, `","caller":`...), c.Caller)
	text = append(text, `,"callees":[`...)
	for i, callee := range c.Callees {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendKey(text, callee)
	}
	text = strconv.AppendInt(append(text, `],"duration":`...), int64(c.DurationSeconds), 10)
	return append(text, '}')
}

// invite adds the wanted phone, or if it is on the call already, the next one that is not.
func (c *Call) invite(phone, phones int) {
	for phone == c.Caller || slices.Contains(c.Callees, phone) {
		phone = (phone + 1) % phones
	}
	c.Callees = append(c.Callees, phone)
}

func appendKey(text []byte, phone int) []byte {
	return append(strconv.AppendInt(append(text, '"'), int64(phone), 10), '"')
}
