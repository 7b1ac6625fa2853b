// Package typical is a simple QStash receiver, which is the benchmarks' baseline.
// It verifies as Upstash's Go SDK does, by parsing the JWT once for each key. Start at [Handler].
package typical

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/golang-jwt/jwt/v5"
)

// Keys are the signing keys of a QStash account.
type Keys struct{ Current, Next string }

// Verify accepts a QStash request that is signed with either key.
func (k Keys) Verify(signature, url, body string) error {
	err := verify(k.Current, signature, url, body)
	if errors.Is(err, jwt.ErrTokenSignatureInvalid) {
		return verify(k.Next, signature, url, body)
	}
	return err
}

func verify(key, signature, url, body string) error {
	var claims struct {
		jwt.RegisteredClaims
		Body string `json:"body"`
	}
	_, err := jwt.ParseWithClaims(signature, &claims, func(*jwt.Token) (any, error) { return []byte(key), nil },
		jwt.WithIssuer("Upstash"), jwt.WithSubject(url))
	if err != nil {
		return err
	}
	sum := sha256.Sum256([]byte(body))
	if strings.TrimRight(claims.Body, "=") != base64.RawURLEncoding.EncodeToString(sum[:]) {
		return errors.New("the body differs")
	}
	return nil
}

// Handler reads the secret, and returns a Lambda handler for the source "jobs".
func Handler(config aws.Config, secretID, queueURL string) (any, error) {
	secrets, queue := secretsmanager.NewFromConfig(config), sqs.NewFromConfig(config)
	var document struct {
		Sources map[string]struct{ Keys Keys }
	}
	out, err := secrets.GetSecretValue(context.Background(), &secretsmanager.GetSecretValueInput{SecretId: &secretID})
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal([]byte(*out.SecretString), &document); err != nil {
		return nil, err
	}
	return func(ctx context.Context, e events.APIGatewayV2HTTPRequest) (events.APIGatewayV2HTTPResponse, error) {
		url := "https://" + e.RequestContext.DomainName + e.RawPath
		if document.Sources["jobs"].Keys.Verify(e.Headers["upstash-signature"], url, e.Body) != nil {
			return events.APIGatewayV2HTTPResponse{StatusCode: http.StatusUnauthorized}, nil
		}
		_, err := queue.SendMessage(ctx, &sqs.SendMessageInput{QueueUrl: &queueURL, MessageBody: &e.Body})
		return events.APIGatewayV2HTTPResponse{StatusCode: http.StatusOK}, err
	}, nil
}
