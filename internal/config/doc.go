// Package config is the layer for what the operator configures: the sources document, the
// destinations document, and the rotation of their keys. Start at package sources.
//
// It reads and writes through interfaces, and calls no AWS service. It may import platform.
package config
