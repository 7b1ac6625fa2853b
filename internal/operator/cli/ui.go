package cli

import (
	"context"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/inspector"
	"example.com/hookgate/internal/operator/stack"
)

func (p *program) uiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ui",
		Short:   "Start the inspector, to view and replay events in a browser",
		Long:    "Start the inspector on this machine with your AWS credentials, and print its link. Nothing is deployed.",
		Example: "  hookgate ui --config-env prod",
		Args:    argCount(0, 0),
	}
	port := cmd.Flags().Int("port", 0, "the port on 127.0.0.1 (default: any free port)")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		if _, err := s.History(); err != nil {
			return err
		}
		server, err := inspector.Start(*port, inspector.Config{Stack: s})
		if err != nil {
			return err
		}
		defer server.Close()
		printLine("The inspector for %s is at %s\nCtrl-C stops.", s.Name, server.Link)
		<-ctx.Done()
		return nil
	})
}
