package function

import (
	"context"
	"sync/atomic"
)

// A Pool runs a function with limited concurrency. It starts instances when they are needed, and
// replaces those that fail.
type Pool struct {
	config     Config
	generation atomic.Int64   // incremented by Reload
	idle       chan *Instance // a nil element is a slot for an instance that has not started
	spare      chan *Instance // more nil slots, which are used only when idle is empty
}

// NewPool returns a Pool that uses size instances in rotation.
func NewPool(config Config, size int) *Pool {
	p := &Pool{config: config, idle: make(chan *Instance, size)}
	for range size {
		p.idle <- nil
	}
	return p
}

// NewGrowingPool returns a Pool that starts an instance only when all others are busy.
func NewGrowingPool(config Config, limit int) *Pool {
	p := NewPool(config, limit)
	p.spare = p.idle
	p.idle = make(chan *Instance, limit)
	return p
}

func (p *Pool) take(ctx context.Context) (*Instance, error) {
	select {
	case instance := <-p.idle:
		return instance, nil
	default:
	}
	select {
	case instance := <-p.idle:
		return instance, nil
	case instance := <-p.spare:
		return instance, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Invoke returns the function's response to one event.
func (p *Pool) Invoke(ctx context.Context, payload []byte) (response []byte, err error) {
	instance, err := p.take(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { p.idle <- instance }()
	generation := p.generation.Load()
	if instance != nil && instance.generation != generation {
		instance.Stop()
		instance = nil
	}
	if instance == nil {
		if instance, err = Start(p.config); err != nil {
			return nil, err
		}
		instance.generation = generation
	}
	if response, err = instance.Invoke(ctx, payload); err != nil {
		instance.Stop()
		instance = nil
	}
	return response, err
}

// Reload replaces each instance before its next event, so that a new binary takes over without
// interrupting any event.
func (p *Pool) Reload() { p.generation.Add(1) }

// Stop waits for each instance to be idle, and stops it.
func (p *Pool) Stop() {
	for range cap(p.idle) {
		instance, _ := p.take(context.Background()) // take fails only when its context ends
		if instance != nil {
			instance.Stop()
		}
	}
}
