//go:build !linux

package kv

// valueMaps leaves the maps to the system.
type valueMaps struct{}

func (*valueMaps) emptyAround([]byte) error { return nil }
