// Package operator is the layer that runs on the operator's machine with their AWS credentials:
// the CLI, the inspector, and the packages that do their work. No Lambda function links this code.
// Start at package cli.
//
// This layer may import every other layer except local.
package operator
