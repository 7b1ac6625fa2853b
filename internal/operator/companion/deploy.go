package companion

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation/types"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"example.com/hookgate/internal/config/destinations"
)

const (
	maxTemplateBody = 51_200 // bytes; CloudFormation reads a bigger template from S3
	maxAttempts     = 10     // to deploy one change while other operators deploy theirs
	statusAbsent    = types.StackStatusDeleteComplete
)

// errConflict means that the stack changed after it was read, so the update must be planned again.
var errConflict = errors.New("someone else keeps changing the queues: try again")

// A deployment is the companion stack's current status and plan in CloudFormation.
type deployment struct {
	status types.StackStatus
	plan   Plan
}

// isUnusable reports whether the stack is in a failed state from which it can only be deleted.
func (d deployment) isUnusable() bool {
	return slices.Contains([]types.StackStatus{
		types.StackStatusRollbackComplete, types.StackStatusRollbackFailed,
		types.StackStatusCreateFailed, types.StackStatusDeleteFailed,
	}, d.status)
}

// DeployedPlan returns the plan that is deployed or being deployed. It is empty if there is no stack.
func (s *Stack) DeployedPlan(ctx context.Context) (Plan, error) {
	if s.main.WorkerVersion() < destinations.QueuesVersion {
		return Plan{}, nil
	}
	status, err := s.status(ctx)
	if err != nil {
		return Plan{}, err
	}
	d, err := s.readDeployment(ctx, status)
	return d.plan, err
}

func (s *Stack) readDeployment(ctx context.Context, status types.StackStatus) (deployment, error) {
	d := deployment{status: status}
	if status == statusAbsent {
		return d, nil
	}
	out, err := s.cloudFormation.GetTemplate(ctx, &cloudformation.GetTemplateInput{StackName: new(s.Name())})
	if isAbsent(err) {
		return deployment{status: statusAbsent}, nil
	}
	if err != nil {
		return d, fmt.Errorf("read the template of %s: %w", s.Name(), err)
	}
	var template struct{ Metadata struct{ Hookgate *Plan } }
	if json.Unmarshal([]byte(aws.ToString(out.TemplateBody)), &template) != nil || template.Metadata.Hookgate == nil {
		return d, fmt.Errorf("hookgate did not make the stack %s, and needs that name for the destinations' queues", s.Name())
	}
	if d.isUnusable() {
		return d, nil
	}
	d.plan = *template.Metadata.Hookgate
	if d.plan.Settings.QueuePrefix != s.main.QueuePrefix {
		return d, fmt.Errorf("the stack %s belongs to an earlier stack of the same name: delete it, which keeps its queues, and try again", s.Name())
	}
	return d, nil
}

func isAbsent(err error) bool {
	return err != nil && !IsDenied(err) && strings.Contains(err.Error(), "does not exist")
}

func (s *Stack) status(ctx context.Context) (types.StackStatus, error) {
	out, err := s.cloudFormation.DescribeStacks(ctx, &cloudformation.DescribeStacksInput{StackName: new(s.Name())})
	if isAbsent(err) || (err == nil && len(out.Stacks) == 0) {
		return statusAbsent, nil
	}
	if err != nil {
		return "", fmt.Errorf("find the stack %s: %w", s.Name(), err)
	}
	return out.Stacks[0].StackStatus, nil
}

// waitUntilIdle waits until no stack operation is in progress, including another operator's.
func (s *Stack) waitUntilIdle(ctx context.Context) (types.StackStatus, error) {
	const pollsPerReport = 3
	began := time.Now()
	for polls := 0; ; polls++ {
		status, err := s.status(ctx)
		if err != nil || !strings.HasSuffix(string(status), "_IN_PROGRESS") {
			return status, err
		}
		if status == types.StackStatusReviewInProgress {
			return status, fmt.Errorf("the stack %s has a change set that waits for review: execute it, or delete the stack", s.Name())
		}
		if polls%pollsPerReport == 0 {
			s.report.Line("  %s: %s (%s)", s.Name(), status, time.Since(began).Round(time.Second))
		}
		if err := sleep(ctx, s.pollInterval); err != nil {
			return status, err
		}
	}
}

// update applies edit to the deployed plan, deploys the result, and reports whether the plan changed.
// If another operator updates the stack first, edit runs again on the new plan.
func (s *Stack) update(ctx context.Context, edit func(*Plan) error) (changed bool, _ error) {
	for range maxAttempts {
		status, err := s.waitUntilIdle(ctx)
		if err != nil {
			return false, err
		}
		current, err := s.readDeployment(ctx, status)
		if err != nil {
			return false, err
		}
		next := Plan{Settings: current.plan.Settings, Queues: map[string]Queue{}}
		maps.Copy(next.Queues, current.plan.Queues)
		if err := edit(&next); err != nil {
			return false, err
		}
		if next.equal(current.plan) {
			return false, nil
		}
		err = s.deploy(ctx, current, next)
		if !errors.Is(err, errConflict) {
			return err == nil, err
		}
		if err := sleep(ctx, s.pollInterval); err != nil {
			return false, err
		}
	}
	return false, errConflict
}

// deploy creates, updates or deletes the stack to match next. It returns errConflict to be retried.
func (s *Stack) deploy(ctx context.Context, current deployment, next Plan) error {
	if current.status == types.StackStatusUpdateRollbackFailed {
		return fmt.Errorf(`the stack %s could not roll back: run "aws cloudformation continue-update-rollback --stack-name %[1]s", and try again`, s.Name())
	}
	if len(next.Queues) == 0 {
		s.report.Line("No destination needs its own queue now, so only the stack for those queues is deleted.")
		return s.deleteStack(ctx)
	}
	if current.isUnusable() {
		s.report.Line("The stack for the destinations' queues has failed, so it is deleted and created again.")
		if err := s.deleteStack(ctx); err != nil {
			return err
		}
		return errConflict // plan again, to adopt the queues that the deletion retained
	}

	body, url, err := s.templateSource(ctx, Template(next))
	if err != nil {
		return err
	}
	if current.status == statusAbsent {
		s.report.Line("Creating the stack %s...", s.Name())
		_, err = s.cloudFormation.CreateStack(ctx, &cloudformation.CreateStackInput{StackName: new(s.Name()), TemplateBody: body, TemplateURL: url})
	} else {
		s.report.Line("Updating the stack %s...", s.Name())
		_, err = s.cloudFormation.UpdateStack(ctx, &cloudformation.UpdateStackInput{StackName: new(s.Name()), TemplateBody: body, TemplateURL: url})
	}
	if isConflict(err) {
		return errConflict
	}
	if err != nil {
		return fmt.Errorf("deploy the stack %s: %w", s.Name(), err)
	}

	status, err := s.waitUntilIdle(ctx)
	if err != nil || status == types.StackStatusCreateComplete || status == types.StackStatusUpdateComplete {
		return err
	}
	err = s.failureError(ctx, status)
	if !strings.Contains(err.Error(), "60 seconds after deleting a queue") {
		return err
	}
	s.report.Line("SQS holds a deleted queue's name for a minute. Waiting, and then trying again.")
	return cmp.Or(sleep(ctx, pollsPerMinute*s.pollInterval), errConflict)
}

var conflictPattern = regexp.MustCompile(`_IN_PROGRESS|AlreadyExists|No updates`)

// isConflict reports whether CloudFormation refused because the stack has changed since it was read.
func isConflict(err error) bool {
	return isAbsent(err) || (err != nil && conflictPattern.MatchString(err.Error()))
}

func (s *Stack) deleteStack(ctx context.Context) error {
	s.report.Line("Deleting the stack %s...", s.Name())
	_, err := s.cloudFormation.DeleteStack(ctx, &cloudformation.DeleteStackInput{StackName: new(s.Name())})
	if isConflict(err) {
		return errConflict
	}
	if err != nil {
		return fmt.Errorf("delete the stack %s: %w", s.Name(), err)
	}
	status, err := s.waitUntilIdle(ctx)
	if err == nil && status == types.StackStatusDeleteFailed {
		return s.failureError(ctx, status)
	}
	return err
}

// templateSource returns a small template as body. It uploads a large one to S3 and returns its url.
func (s *Stack) templateSource(ctx context.Context, template []byte) (body, url *string, _ error) {
	if len(template) <= maxTemplateBody {
		return new(string(template)), nil, nil
	}
	// The stack's Lambda functions can write to this bucket. A random key keeps them from
	// replacing the template.
	key := "templates/" + rand.Text() + ".json"
	client := s3.NewFromConfig(s.main.AWS, func(o *s3.Options) { o.UsePathStyle = true })
	input := &s3.PutObjectInput{Bucket: &s.main.BodyBucket, Key: &key, Body: bytes.NewReader(template)}
	if _, err := client.PutObject(ctx, input); err != nil {
		return nil, nil, fmt.Errorf("store the template: %w", err)
	}
	endpoint, err := s3.NewDefaultEndpointResolverV2().ResolveEndpoint(ctx, s3.EndpointParameters{
		Bucket: input.Bucket, Region: &s.main.AWS.Region, Endpoint: s.main.AWS.BaseEndpoint, ForcePathStyle: new(true),
	})
	if err != nil {
		return nil, nil, fmt.Errorf("find the template's URL: %w", err)
	}
	return nil, new(endpoint.URI.JoinPath(key).String()), nil
}

// failureError describes why the last stack operation failed, from the first resource that failed.
func (s *Stack) failureError(ctx context.Context, status types.StackStatus) error {
	out, err := s.cloudFormation.DescribeStackEvents(ctx, &cloudformation.DescribeStackEventsInput{StackName: new(s.Name())})
	if err != nil {
		return fmt.Errorf("the stack %s is %s, and its events cannot be read: %w", s.Name(), status, err)
	}
	cause := "see its events in CloudFormation"
	for _, e := range out.StackEvents { // newest first
		reason := aws.ToString(e.ResourceStatusReason)
		if reason == "User Initiated" { // the start of the operation
			break
		}
		if strings.HasSuffix(string(e.ResourceStatus), "_FAILED") && !strings.HasSuffix(reason, "cancelled") {
			cause = aws.ToString(e.LogicalResourceId) + ": " + reason
		}
	}
	return fmt.Errorf("the stack %s is %s: %s", s.Name(), status, cause)
}
