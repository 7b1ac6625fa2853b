package stack

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation"

	"example.com/hookgate/internal/operator/samconfig"
	"example.com/hookgate/internal/platform/awsconfig"
)

// A Target selects a stack. If Name is empty, it is read from SAM's configuration file.
type Target struct {
	Name, ConfigEnv, Profile, Region string
	// Local selects the stack that "make run" started.
	Local bool
	// AskMFACode gets a code from the user, for a profile with mfa_serial. It may be nil.
	AskMFACode func(ctx context.Context, device string) (string, error)
}

// Find connects to the stack. If t is local and no stack is running, it returns [ErrNotRunning].
func (t Target) Find(ctx context.Context) (*Stack, error) {
	if t.Local {
		return FollowLocal(findUp(LocalFile))
	}
	if t.Name == "" {
		if err := t.readSamconfig(); err != nil {
			return nil, err
		}
	}

	cfg, err := config.LoadDefaultConfig(ctx, config.WithRegion(t.Region), config.WithSharedConfigProfile(t.Profile),
		config.WithAssumeRoleCredentialOptions(t.withMFA(ctx)))
	if err != nil {
		return nil, fmt.Errorf("load the AWS settings: %w", err)
	}
	if cfg.Region == "" {
		return nil, errors.New("no AWS Region is set: give --region, or set AWS_REGION")
	}
	if _, err := cfg.Credentials.Retrieve(ctx); err != nil {
		return nil, fmt.Errorf("no AWS credentials: %w\nLog in, give --profile, or use --local with \"make run\"", err)
	}
	cfg.HTTPClient = awsconfig.PreventNeedlessRetries(cmp.Or[aws.HTTPClient](cfg.HTTPClient, awshttp.NewBuildableClient()))
	outputs, err := readOutputs(ctx, cfg, t.Name)
	if err != nil {
		return nil, err
	}
	return New(t.Name+" in "+cfg.Region, cfg, outputs), nil
}

// readSamconfig fills the empty fields of t from the file that "sam deploy" would read.
func (t *Target) readSamconfig() error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	path, err := samconfig.Find(dir)
	if err != nil {
		return fmt.Errorf("%w: run this in the project, or give --stack or --local", err)
	}
	saved, err := samconfig.Read(path, t.ConfigEnv)
	if err != nil {
		return err
	}
	t.Name = saved.Stack
	t.Region = cmp.Or(t.Region, saved.Region)
	t.Profile = cmp.Or(t.Profile, saved.Profile)
	if t.Name == "" {
		return fmt.Errorf("%s has no stack_name for the environment %q: give --config-env or --stack", path, t.ConfigEnv)
	}
	return nil
}

func readOutputs(ctx context.Context, cfg aws.Config, name string) (outputs Outputs, err error) {
	out, err := cloudformation.NewFromConfig(cfg).DescribeStacks(ctx, &cloudformation.DescribeStacksInput{StackName: &name})
	if err != nil && strings.Contains(err.Error(), "does not exist") {
		return outputs, fmt.Errorf(`there is no stack %s in %s: run "sam deploy", or give --stack, --region or --local`, name, cfg.Region)
	}
	if err != nil {
		return outputs, fmt.Errorf("find the stack %s: %w", name, err)
	}
	values := map[string]*string{}
	for _, s := range out.Stacks {
		for _, output := range s.Outputs {
			values[aws.ToString(output.OutputKey)] = output.OutputValue
		}
	}
	// A round trip through JSON matches the outputs to the struct's tags.
	text, _ := json.Marshal(values) // strings always encode
	if json.Unmarshal(text, &outputs) != nil || outputs.SourcesSecret == "" {
		return outputs, fmt.Errorf("the stack %s has no output SourcesSecretArn: is it a hookgate stack, and has it finished deploying?", name)
	}
	return outputs, nil
}

// findUp returns the path of name in the working folder or the nearest parent that has it. If there
// is none, it returns name unchanged, so that opening the file reports the error.
func findUp(name string) string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
			return filepath.Join(dir, name)
		}
	}
	return name
}

var mfaCodePattern = regexp.MustCompile(`^\d{6}$`)

// withMFA returns an option that asks the user for a code if the profile has mfa_serial.
func (t Target) withMFA(ctx context.Context) func(*stscreds.AssumeRoleOptions) {
	return func(o *stscreds.AssumeRoleOptions) {
		device := aws.ToString(o.SerialNumber)
		if device == "" {
			return
		}
		// Every role allows an hour. The SDK's default would ask again after 15 minutes.
		o.Duration = cmp.Or(o.Duration, time.Hour)
		o.TokenProvider = func() (string, error) { return t.readMFACode(ctx, device) }
	}
}

func (t Target) readMFACode(ctx context.Context, device string) (string, error) {
	if t.AskMFACode == nil {
		return "", errors.New("the profile needs an MFA code")
	}
	typed, err := t.AskMFACode(ctx, device)
	if err != nil {
		return "", err
	}
	code := strings.Join(strings.Fields(typed), "") // authenticator apps show it as "123 456"
	if !mfaCodePattern.MatchString(code) {
		return "", errors.New("the profile needs an MFA code of six digits")
	}
	return code, nil
}
