package local

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"sync"

	"github.com/aws/aws-lambda-go/lambdacontext"

	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/operator/capture"
	"example.com/hookgate/internal/operator/explain"
)

// maxExplanations limits the memory that unauthenticated callers can make a stack use.
const maxExplanations = 50

// explanations has the explanations of the latest refusals. The requests themselves are not kept.
type explanations struct {
	mu     sync.Mutex
	latest []explainedRefusal
}

type explainedRefusal struct {
	requestID   string
	explanation explain.Explanation
}

// Explanation returns the result of each check on a recently refused request, or nil if there is
// none. The requestID is the one in the function's log line.
func (s *Stack) Explanation(requestID string) *explain.Explanation {
	s.explanations.mu.Lock()
	defer s.explanations.mu.Unlock()
	for _, refusal := range s.explanations.latest {
		if refusal.requestID == requestID {
			return &refusal.explanation
		}
	}
	return nil
}

// withExplanations wraps invoke to explain each refusal immediately, while the keys and the time
// are still those that the function saw.
func (s *Stack) withExplanations(invoke httpapi.Integration) httpapi.Integration {
	if !s.options.Explain {
		return invoke
	}
	return func(ctx context.Context, payload []byte) ([]byte, error) {
		id := rand.Text()
		output, err := invoke(lambdacontext.NewContext(ctx, &lambdacontext.LambdaContext{AwsRequestID: id}), payload)
		var response struct{ StatusCode int }
		if json.Unmarshal(output, &response) == nil && response.StatusCode/100 == 4 {
			_ = s.explainRefusal(ctx, id, payload) // without an explanation, the log line still has the reason
		}
		return output, err
	}
}

func (s *Stack) explainRefusal(ctx context.Context, requestID string, payload []byte) error {
	request, err := gateway.Decode(payload)
	if err != nil {
		return err
	}
	captured := capture.Capture{Request: request}
	source := explain.SourceName(captured)
	spec, err := s.operatorView.SourceSpec(ctx, source)
	if err != nil {
		return err
	}
	explanation, err := explain.Explain(captured, source, spec, s.operatorView.PublicURL(), s.operatorView.SourceOptions())
	if err != nil {
		return err
	}
	x := &s.explanations
	x.mu.Lock()
	defer x.mu.Unlock()
	x.latest = append(x.latest[max(0, len(x.latest)-maxExplanations+1):], explainedRefusal{requestID, explanation})
	return nil
}
