//go:build !linux || !(amd64 || arm64)

package powerloss

import (
	"math/rand/v2"
	"os/exec"
)

// Machine cannot run here.
type Machine struct{}

// New fails with [ErrUnsupported].
func New(string, Plan) (*Machine, error) { return nil, ErrUnsupported }

// Start fails with [ErrUnsupported].
func (*Machine) Start(*exec.Cmd) error { return ErrUnsupported }

// Outcome is empty.
func (*Machine) Outcome() Outcome { return Outcome{} }

// LosePower fails with [ErrUnsupported].
func (*Machine) LosePower(*rand.Rand, ...string) (Damage, error) { return Damage{}, ErrUnsupported }
