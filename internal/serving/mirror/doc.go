// Package mirror keeps a compacted Kafka topic equal to a view.
//
// It follows the view as any subscriber does, and remembers nothing between runs: at each snapshot it
// reads the topic back and writes what differs. So it can stop at any moment, and start on any machine.
package mirror
