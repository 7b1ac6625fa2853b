package apps

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/lambda/types"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/stack"
)

// CheckFunction fails if the stack's worker could never deliver to the Lambda function.
func CheckFunction(s *stack.Stack, function *destinations.Function) error {
	if function.ARN == s.WorkerARN {
		return errors.New("url is the stack's own worker: give the ARN of your app's function")
	}
	// Across accounts, a resource policy is not enough: the worker's role needs a permission too.
	stackARN, err := arn.Parse(s.DeadLetterQueueARN)
	if err == nil && !s.Local && stackARN.AccountID != function.Account {
		return fmt.Errorf("the function is in the account %s, and must be in the stack's, %s: for another account, give its function URL",
			function.Account, stackARN.AccountID)
	}
	return nil
}

// CanWorkerInvoke reports whether the function's resource policy lets the worker's role
// invoke it. It is false if there is no such function. Conditions are not evaluated.
func CanWorkerInvoke(ctx context.Context, s *stack.Stack, function *destinations.Function) (bool, error) {
	client := lambda.NewFromConfig(s.AWS, func(o *lambda.Options) { o.Region = function.Region })
	output, err := client.GetPolicy(ctx, &lambda.GetPolicyInput{FunctionName: &function.ARN})
	if _, missing := errors.AsType[*types.ResourceNotFoundException](err); missing {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	var policy struct{ Statement []policyStatement }
	if err := json.Unmarshal([]byte(aws.ToString(output.Policy)), &policy); err != nil {
		return false, fmt.Errorf("read the function's policy: %w", err)
	}
	return slices.ContainsFunc(policy.Statement, func(p policyStatement) bool { return p.allowsInvokeBy(s.WorkerRoleARN) }), nil
}

// A policyStatement is part of an IAM policy. Action and Principal each have several JSON forms.
type policyStatement struct {
	Effect            string
	Action, Principal any
}

func (p policyStatement) allowsInvokeBy(role string) bool {
	principal := p.Principal
	if byKind, ok := principal.(map[string]any); ok {
		principal = byKind["AWS"]
	}
	return p.Effect == "Allow" && containsAny(principal, role) && containsAny(p.Action, "lambda:InvokeFunction", "lambda:Invoke*", "lambda:*")
}

// containsAny reports whether value, a string or a list of strings, includes one of wanted.
func containsAny(value any, wanted ...string) bool {
	if list, ok := value.([]any); ok {
		return slices.ContainsFunc(list, func(item any) bool { return containsAny(item, wanted...) })
	}
	text, ok := value.(string)
	return ok && slices.Contains(wanted, text)
}
