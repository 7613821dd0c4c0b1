// Package demo runs the whole path in one process: generated calls, chats and payments go through Kafka
// into a server. A subscriber shows two of its views, and the console all of them.
package demo
