// Package verify checks webhook signatures over the raw body.
package verify
