// Package store has one package for each kind of data that hookgate keeps in AWS. Later releases
// must read what these packages write, so a format may gain fields but never change them.
//
// Packages in store may import platform.
package store
