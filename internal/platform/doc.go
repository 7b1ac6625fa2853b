// Package platform is the layer of helpers that are not specific to webhooks: environment variables,
// AWS clients, logging and text handling. It imports no other layer, and nothing in pkg.
package platform
