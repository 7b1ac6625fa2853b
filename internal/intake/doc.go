// Package intake is the layer that faces the internet, so any input may come from an attacker. It
// verifies requests, and queues their events or issues tokens. Start at package receiver.
//
// It may import config, store and platform, but never dispatch, which reads the queue.
package intake
