package inbox

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

func TestEveryBodyFitsSQSAndComesBack(t *testing.T) {
	aws, resources := localtest.AWS(t, nil)
	store := bodies.New(aws.Config(), resources.Bucket)
	inbox := New(aws.Config(), resources.QueueURL, store)
	delivery := event.Delivery{Source: "jobs", ID: "\uffff", Headers: map[string]string{"x": "\ufffe"}}
	small, _ := event.Wrap(event.Event{Delivery: delivery, Body: []byte("x")}).Encode()
	room := bodies.MaxMessageSize - len(small) + 1

	for name, test := range map[string]struct {
		body string
		inS3 bool
	}{
		"empty":                    {"", false},
		"what SQS forbids":         {"\x00\x1f\ufffe\uffff", false},
		"text that just fits":      {strings.Repeat("<", room), false},
		"one byte more":            {strings.Repeat("<", room+1), true},
		"text that escaping grows": {strings.Repeat("\x01", 200_000), true},
		"binary that Base64 grows": {strings.Repeat("\xff", 800_000), true},
		"all that Lambda admits":   {strings.Repeat("x", 6<<20), true},
	} {
		t.Run(name, func(t *testing.T) {
			if err := inbox.Put(t.Context(), event.Event{Delivery: delivery, Body: []byte(test.body)}); err != nil {
				t.Fatal(err)
			}
			envelope, err := event.Decode([]byte(localtest.Drain(t, aws, resources.QueueURL)[0]))
			if err != nil || (envelope.S3 != nil) != test.inS3 {
				t.Fatalf("bodyS3 is %v, error %v", envelope.S3, err)
			}
			if got, err := store.Unpack(t.Context(), envelope); err != nil || !bytes.Equal(got.Body, []byte(test.body)) {
				t.Errorf("got %d bytes, %v", len(got.Body), err)
			}
		})
	}

	delivery.Query = strings.Repeat("q", bodies.MaxMessageSize)
	if err := inbox.Put(t.Context(), event.Event{Delivery: delivery}); !errors.Is(err, bodies.ErrEnvelopeTooBig) {
		t.Errorf("with a huge query: got %v", err)
	}
}

// The test above means something only if the emulator is as strict as SQS.
func TestTheEmulatorRefusesWhatSQSRefuses(t *testing.T) {
	aws, resources := localtest.AWS(t, nil)
	for message, want := range map[string]string{
		"": "InvalidMessageContents", "\x01": "InvalidMessageContents", "\uffff": "InvalidMessageContents",
		strings.Repeat("x", bodies.MaxMessageSize+1): "over 1 MiB",
	} {
		_, err := sqs.NewFromConfig(aws.Config()).SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &resources.QueueURL, MessageBody: &message})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.10q: got %v, want %s", message, err, want)
		}
	}
}
