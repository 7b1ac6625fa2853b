package emulator

import (
	"cmp"
	"context"
	"sync"
	"time"
)

const (
	currentStage  = "AWSCURRENT"
	previousStage = "AWSPREVIOUS"
	maxSecretSize = 65536
)

// secrets emulates Secrets Manager, because kumo does not handle versions and staging labels as
// AWS does. A secret need not be created: every id names a secret, which starts with no value.
type secrets struct {
	mu   sync.Mutex
	byID map[string]*secret
}

type secret struct {
	versions map[string]version
	stages   map[string]string // the version id for each staging label
}

type version struct {
	VersionID    string `json:"VersionId"`
	SecretString string
	CreatedDate  int64
}

type secretInput struct {
	SecretID, SecretString, ClientRequestToken         string
	VersionStage, MoveToVersionID, RemoveFromVersionID string
	VersionStages                                      []string
}

func (s *secrets) getOrCreate(id string) *secret {
	if s.byID[id] == nil {
		s.byID[id] = &secret{versions: map[string]version{}, stages: map[string]string{}}
	}
	return s.byID[id]
}

// get serves GetSecretValue.
func (s *secrets) get(_ context.Context, in secretInput) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	secret := s.getOrCreate(in.SecretID)
	v, ok := secret.versions[secret.stages[cmp.Or(in.VersionStage, currentStage)]]
	if !ok {
		return nil, &apiError{"ResourceNotFoundException", "the secret has no value with that staging label"}
	}
	return v, nil
}

// put serves PutSecretValue.
func (s *secrets) put(_ context.Context, in secretInput) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in.SecretString == "" || len(in.SecretString) > maxSecretSize {
		return nil, &apiError{"ValidationException", "a value is 1 to 65536 bytes"}
	}
	secret := s.getOrCreate(in.SecretID)
	id := in.ClientRequestToken
	if _, ok := secret.versions[id]; !ok { // a retried call changes nothing
		if len(in.VersionStages) == 0 || len(secret.versions) == 0 {
			secret.setStage(currentStage, id)
		}
		secret.versions[id] = version{id, in.SecretString, time.Now().Unix()}
		for _, stage := range in.VersionStages {
			secret.setStage(stage, id)
		}
	}
	var stages []string
	for stage, labelledID := range secret.stages {
		if labelledID == id {
			stages = append(stages, stage)
		}
	}
	return map[string]any{"VersionId": id, "VersionStages": stages}, nil
}

// moveStage serves UpdateSecretVersionStage.
func (s *secrets) moveStage(_ context.Context, in secretInput) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	secret := s.getOrCreate(in.SecretID)
	labelledID := secret.stages[in.VersionStage]
	isAlreadyThere := labelledID == in.MoveToVersionID && in.RemoveFromVersionID == ""
	if labelledID != in.RemoveFromVersionID && !isAlreadyThere {
		return nil, &apiError{"InvalidParameterException", "the staging label is not on RemoveFromVersionId"}
	}
	secret.setStage(in.VersionStage, in.MoveToVersionID)
	return struct{}{}, nil
}

func (s *secret) setStage(stage, id string) {
	if stage == currentStage && s.stages[currentStage] != id {
		s.stages[previousStage] = s.stages[currentStage]
	}
	s.stages[stage] = id
}

func (s *secrets) currentValue(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	secret := s.getOrCreate(id)
	return secret.versions[secret.stages[currentStage]].SecretString
}
