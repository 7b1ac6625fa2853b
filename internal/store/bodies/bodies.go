// Package bodies keeps in S3 the bodies that are too big for their envelope's message. Start at
// [Store.Pack] and [Store.Unpack].
package bodies

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"example.com/hookgate/pkg/event"
)

// MaxMessageSize is SQS's limit in bytes, and the queues' MaximumMessageSize.
const MaxMessageSize = 1 << 20

// ErrEnvelopeTooBig means that an envelope is too big even without its body.
var ErrEnvelopeTooBig = errors.New("the headers and URL alone do not fit in a message")

// ErrGone means that the bucket no longer has a body.
var ErrGone = errors.New("the body is no longer in S3")

// A Store is the bucket of bodies.
type Store struct {
	client func() *s3.Client // built on first use, since most instances never need it
	bucket string
}

// New returns the Store in the named bucket.
func New(config aws.Config, bucket string) *Store {
	return &Store{bucket: bucket, client: sync.OnceValue(func() *s3.Client {
		return s3.NewFromConfig(config, func(o *s3.Options) { o.UsePathStyle = o.BaseEndpoint != nil })
	})}
}

// Pack returns e as an encoded envelope of at most limit bytes. If the body does not fit, Pack
// stores it in S3 before it returns. Callers test for [ErrEnvelopeTooBig].
func (s *Store) Pack(ctx context.Context, e event.Event, limit int) (string, error) {
	return s.encodeWithin(ctx, new(event.Wrap(e)), e.Body, limit)
}

// Repack is like Pack for an event that is in an envelope already.
func (s *Store) Repack(ctx context.Context, envelope event.Envelope, limit int) (string, error) {
	message, err := envelope.Encode()
	if err != nil || len(message) <= limit {
		return message, err
	}
	if envelope.S3 != nil {
		return "", ErrEnvelopeTooBig
	}
	envelope, err = s.Shrink(ctx, envelope, limit)
	if err != nil {
		return "", err
	}
	return envelope.Encode()
}

// Shrink moves an envelope's body to S3 if the encoded envelope is over limit bytes. An envelope
// whose body is in S3 already is returned unchanged. Callers test for [ErrEnvelopeTooBig].
func (s *Store) Shrink(ctx context.Context, envelope event.Envelope, limit int) (event.Envelope, error) {
	if envelope.S3 != nil {
		return envelope, nil
	}
	e, err := s.Unpack(ctx, envelope) // This checks the hash, which becomes the object's key.
	if err != nil {
		return envelope, err
	}
	_, err = s.encodeWithin(ctx, &envelope, e.Body, limit)
	return envelope, err
}

// encodeWithin encodes the envelope. If that exceeds limit, it moves the body to S3 and changes
// the envelope to point there.
func (s *Store) encodeWithin(ctx context.Context, envelope *event.Envelope, body []byte, limit int) (string, error) {
	if len(body) < limit {
		message, err := envelope.Encode()
		if err != nil || len(message) <= limit {
			return message, err
		}
	}

	// The key uses the body's hash, so it has no text from the request. A sender's retry writes
	// the same object again, which also restarts the object's lifetime.
	key := envelope.Source + "/" + envelope.BodySHA256
	envelope.Text, envelope.Binary = "", nil
	envelope.S3 = &event.S3Object{Bucket: s.bucket, Key: key}
	message, err := envelope.Encode()
	if err != nil {
		return "", err
	}
	if len(message) > limit {
		return "", ErrEnvelopeTooBig
	}
	_, err = s.client().PutObject(ctx, &s3.PutObjectInput{Bucket: &s.bucket, Key: &key, Body: bytes.NewReader(body)})
	if err != nil {
		return "", fmt.Errorf("store the body: %w", err)
	}
	return message, nil
}

// Unpack returns the event in an envelope, and fetches its body from S3 if it is there. Callers
// test for [ErrGone].
func (s *Store) Unpack(ctx context.Context, envelope event.Envelope) (event.Event, error) {
	return envelope.Unwrap(func(object event.S3Object) ([]byte, error) {
		out, err := s.client().GetObject(ctx, &s3.GetObjectInput{Bucket: &object.Bucket, Key: &object.Key})
		if _, ok := errors.AsType[*types.NoSuchKey](err); ok {
			err = ErrGone
		}
		if err != nil {
			return nil, fmt.Errorf("fetch the body: %w", err)
		}
		defer out.Body.Close()
		// A buffer that had to grow would take twice the memory.
		body := bytes.NewBuffer(make([]byte, 0, max(aws.ToInt64(out.ContentLength), 0)+bytes.MinRead))
		if _, err := body.ReadFrom(out.Body); err != nil {
			return nil, fmt.Errorf("fetch the body: %w", err)
		}
		return body.Bytes(), nil
	})
}
