// Package dispatch takes verified events from the queues, and delivers them. Start at package
// worker. No code here can read a sender's key.
//
// Packages in dispatch may import config, store and platform, but not intake.
package dispatch
