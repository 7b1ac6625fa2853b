// Package secret reads and writes one secret in Secrets Manager. Start at [Secret.Update].
package secret

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"example.com/hookgate/internal/platform/pause"
)

const (
	currentStage = "AWSCURRENT"
	// pendingStage labels a new version until it is made current. All writers share the label, so
	// killed writers do not use up the secret's limit on labels.
	pendingStage = "HOOKGATE_STAGING"

	maxValueSize = 65536
	maxAttempts  = 10
)

var errConflict = errors.New("others keep writing to the secret: try again")

// A Secret is a handle on one secret.
type Secret struct {
	client *secretsmanager.Client
	id     string
}

// New returns the secret with that name or ARN.
func New(config aws.Config, id string) *Secret {
	return &Secret{client: secretsmanager.NewFromConfig(config), id: id}
}

// Read returns the current value, which is empty until one has been stored.
func (s *Secret) Read(ctx context.Context) ([]byte, error) {
	v, err := s.readVersion(ctx, currentStage)
	return v.value, err
}

type version struct {
	id      *string // nil if there is no such version
	value   []byte
	created time.Time
}

func (s *Secret) readVersion(ctx context.Context, stage string) (version, error) {
	in := &secretsmanager.GetSecretValueInput{SecretId: &s.id, VersionStage: &stage}
	out, err := s.client.GetSecretValue(ctx, in)
	if _, ok := errors.AsType[*types.ResourceNotFoundException](err); ok {
		return version{}, nil
	}
	if err != nil {
		return version{}, fmt.Errorf("read the secret: %w", err)
	}
	v := version{id: out.VersionId, value: out.SecretBinary, created: aws.ToTime(out.CreatedDate)}
	if out.SecretString != nil {
		v.value = []byte(*out.SecretString)
	}
	return v, nil
}

// Update replaces the value with edit's result, unless that is unchanged. If another writer changes
// the secret meanwhile, edit runs again on the new value. After a lost response the new value may
// already include the edit, so edit must be idempotent.
func (s *Secret) Update(ctx context.Context, edit func(old []byte) ([]byte, error)) error {
	for attempt := range maxAttempts {
		// Reads are eventually consistent, so a retry waits for the other write to appear.
		if err := pause.For(ctx, time.Duration(attempt)*rand.N(200*time.Millisecond)); err != nil {
			return err
		}
		old, err := s.readVersion(ctx, currentStage)
		if err != nil {
			return err
		}
		value, err := edit(old.value)
		if err != nil || bytes.Equal(value, old.value) {
			return err
		}
		err = s.compareAndSwap(ctx, old.id, value)
		if !errors.Is(err, errConflict) {
			return err
		}
	}
	return errConflict
}

// compareAndSwap makes value current. It returns errConflict if oldID is no longer current.
func (s *Secret) compareAndSwap(ctx context.Context, oldID *string, value []byte) error {
	if len(value) > maxValueSize {
		return fmt.Errorf("the secret would have %d bytes, and Secrets Manager holds %d", len(value), maxValueSize)
	}
	staged, err := s.client.PutSecretValue(ctx, &secretsmanager.PutSecretValueInput{
		SecretId:      &s.id,
		SecretString:  aws.String(string(value)),
		VersionStages: []string{pendingStage},
	})
	if err != nil {
		return fmt.Errorf("write the secret: %w", err)
	}
	if slices.Contains(staged.VersionStages, currentStage) {
		return nil // A secret's first version is current immediately, and may have been edited since.
	}
	_, err = s.client.UpdateSecretVersionStage(ctx, &secretsmanager.UpdateSecretVersionStageInput{
		SecretId:            &s.id,
		VersionStage:        aws.String(currentStage),
		MoveToVersionId:     staged.VersionId,
		RemoveFromVersionId: oldID,
	})
	if err == nil {
		return nil
	}

	// The call may have succeeded, with only its response lost.
	current, _ := s.readVersion(ctx, currentStage)
	if aws.ToString(current.id) == *staged.VersionId {
		return nil
	}
	if _, ok := errors.AsType[*types.InvalidParameterException](err); ok {
		return errConflict
	}
	return fmt.Errorf("make the new value current: %w", err)
}

// Replace stores value unconditionally, and needs no permission to read the secret.
func (s *Secret) Replace(ctx context.Context, value []byte) error {
	in := &secretsmanager.PutSecretValueInput{SecretId: &s.id, SecretString: aws.String(string(value))}
	if _, err := s.client.PutSecretValue(ctx, in); err != nil {
		return fmt.Errorf("write the secret: %w", err)
	}
	return nil
}

// LastChange returns the previous value, and the time at which it was replaced.
func (s *Secret) LastChange(ctx context.Context) (before []byte, at time.Time, err error) {
	current, err := s.readVersion(ctx, currentStage)
	if err != nil {
		return nil, time.Time{}, err
	}
	previous, err := s.readVersion(ctx, "AWSPREVIOUS")
	return previous.value, current.created, err
}
