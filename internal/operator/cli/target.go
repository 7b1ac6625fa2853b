package cli

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
)

const completionTimeout = 3 * time.Second

// addTargetFlags adds the global flags that select the stack.
func (p *program) addTargetFlags(root *cobra.Command) {
	p.target.AskMFACode = promptMFACode
	flags := root.PersistentFlags()
	flags.StringVar(&p.target.Name, "stack", "", "the stack's name (default: the name in samconfig.toml or .yaml)")
	flags.StringVar(&p.target.ConfigEnv, "config-env", "default", "the environment in samconfig.toml or .yaml")
	flags.StringVar(&p.target.Profile, "profile", "", "the AWS profile")
	flags.StringVar(&p.target.Region, "region", "", "the AWS Region")
	flags.BoolVar(&p.target.Local, "local", false, `use the local stack that "make run" started`)
	root.MarkFlagsMutuallyExclusive("stack", "config-env", "local")
}

// A stackFunc is the body of a command that works on a stack.
type stackFunc func(ctx context.Context, s *stack.Stack, args []string) error

// withStack makes cmd find the stack and then call run. It returns cmd.
func (p *program) withStack(cmd *cobra.Command, run stackFunc) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := p.target.Find(cmd.Context())
		if err != nil {
			return err
		}
		return run(cmd.Context(), s, args)
	}
	return cmd
}

// addSourcesFileFlag adds --sources, with which a read-only command works without a stack.
func addSourcesFileFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "sources", "", "read the sources document from this `file` instead of from a stack")
}

// loadSources reads the sources document from file, or from the target's stack if file is empty.
// For a file, the returned stack is a placeholder with no outputs.
func loadSources(ctx context.Context, target stack.Target, file string) (*sources.Document, *stack.Stack, error) {
	if file != "" {
		data, err := os.ReadFile(file)
		if err != nil {
			return nil, nil, err
		}
		document, err := sources.Parse(data)
		return document, &stack.Stack{Local: os.Getenv("ALLOW_PUBLIC_KEYS") == "true"}, err
	}
	s, err := target.Find(ctx)
	if err != nil {
		return nil, nil, err
	}
	document, err := sources.Load(ctx, s.Sources)
	return document, s, err
}

// completeSource is the shell completion for a first argument that names a source.
func (p *program) completeSource(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), completionTimeout)
	defer cancel()
	target := p.target
	target.AskMFACode = nil // The shell hides prompts during completion.
	document, _, err := loadSources(ctx, target, "")
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	names := slices.DeleteFunc(document.Names(), func(name string) bool { return !secretdoc.IsValidName(name) })
	return names, cobra.ShellCompDirectiveNoFileComp
}
