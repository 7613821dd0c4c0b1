package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// Forecast is what a start would do with a store as it stands.
type Forecast struct {
	Epoch uint64
	// Effects tell of the sources that have changed, and of each view.
	Effects []string
	// Refusal is the error that the start would end with, or nil.
	Refusal error
}

// Foresee takes the decisions of [Open] and acts on none. A server may be using the store.
// Where there is none, the error wraps [store.ErrNoStore].
func Foresee(cube *config.Cube) (forecast Forecast, err error) {
	quiet := slog.New(slog.DiscardHandler)
	if !store.Exists(cube.Data) {
		return forecast, fmt.Errorf("%s %w", cube.Data, store.ErrNoStore)
	}
	declared, err := sources.Declare(cube, quiet)
	if err != nil {
		return forecast, err
	}
	// A server may move the files under the reading.
	const tries = 3
	for range tries {
		forecast, err = foresee(&shared.Env{Cube: cube, Log: quiet, Running: context.Background()}, declared)
		if err == nil {
			break
		}
	}
	return forecast, err
}

func foresee(env *shared.Env, declared []store.Source) (forecast Forecast, err error) {
	scratch, err := os.MkdirTemp("", "graphcube-check-")
	if err != nil {
		return forecast, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	// To read a mapped file that a server has just emptied is a fault of memory.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("the store changed while it was read: %v", fault)
		}
	}()
	env.Store, err = store.Peek(env.Cube.Data, scratch)
	if err != nil {
		return forecast, err
	}
	defer func() { err = errors.Join(err, env.Store.Close()) }()

	e := &Engine{env: env, cube: env.Cube, store: env.Store}
	decided, refusal := e.decide(declared, Options{})
	if e.sources != nil {
		e.sources.Close()
	}
	if errors.Is(refusal, store.ErrDamaged) {
		return forecast, refusal
	}
	forecast = Forecast{Epoch: e.store.Head().Epoch, Refusal: refusal}
	if refusal == nil {
		forecast.Effects, err = e.views.Fates(decided.binding.Notices)
	}
	return forecast, err
}
