package cli

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/operator/doctor"
	"example.com/hookgate/internal/operator/stack"
)

func (p *program) doctorCommand() *cobra.Command {
	in := secretInput{optional: true}
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check a stack without sending it an event",
		Long: `Check a stack without sending it an event. The exit status is 1 if a check fails.

If QSTASH_TOKEN is set or given with --from, the stored keys are also compared with QStash's.`,
		Example: "  hookgate doctor --from .env",
		Args:    argCount(0, 0),
	}
	in.addFromFlag(cmd, "QSTASH_TOKEN")
	p.addJSONFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		accounts, err := in.readQStashAccounts(ctx, qstash.Account.HasToken)
		if err != nil {
			return err
		}
		findings := doctor.Check(ctx, s, accounts)
		var rows table
		for _, finding := range findings {
			rows.add(string(finding.Result), finding.Subject, finding.Detail)
		}
		err = p.printResult(findings, rows)
		if !p.json {
			printNote(`Each URL is tested with an unsigned request, which "hookgate events refused" then lists.`)
		}
		if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Result == doctor.Fault }) {
			return errors.Join(err, errors.New("there are faults in "+s.Name))
		}
		return err
	})
}
