package emulator

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"example.com/hookgate/internal/local/state"
)

const maxTemplateBody = 51_200

// stacks emulates the CloudFormation calls that the CLI makes for the companion stack, which has
// the destinations' queues. A change is complete when its call returns, and a failed change is not
// rolled back.
type stacks struct {
	emulator *Emulator

	mu       sync.Mutex
	byName   map[string]deployedStack
	onChange func([]Trigger) // set by WatchTriggers
}

// A deployedStack is one stack. Its exported fields are the response to DescribeStacks.
type deployedStack struct {
	StackName, StackStatus string
	template               template
}

type stackResult struct {
	XMLName      xml.Name
	TemplateBody string          `xml:",omitempty"`
	Stacks       []deployedStack `xml:"Stacks>member"`
}

// ServeHTTP implements AWS's query protocol: a form in the request, and XML in the response.
func (s *stacks) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	form := peekForm(r)
	s.mu.Lock()
	defer s.mu.Unlock()
	result, err := s.serve(context.WithoutCancel(r.Context()), form)
	w.Header().Set("Content-Type", "text/xml")
	if err != nil {
		w.WriteHeader(http.StatusBadRequest)
		_ = xml.NewEncoder(w).Encode(struct { // a write error means that the client disconnected
			XMLName xml.Name `xml:"ErrorResponse"`
			Code    string   `xml:"Error>Code"`
			Message string   `xml:"Error>Message"`
		}{Code: "ValidationError", Message: err.Error()})
		return
	}
	result.XMLName.Local = form.Get("Action") + "Result"
	root := xml.StartElement{Name: xml.Name{Local: form.Get("Action") + "Response"}}
	_ = xml.NewEncoder(w).EncodeElement(struct{ Result stackResult }{result}, root)
}

func (s *stacks) serve(ctx context.Context, form url.Values) (stackResult, error) {
	action, name := form.Get("Action"), form.Get("StackName")
	stack, exists := s.byName[name]
	switch {
	case action == "CreateStack" && exists:
		return stackResult{}, fmt.Errorf("stack [%s] already exists", name)
	case action == "CreateStack":
		return stackResult{}, s.createOrUpdate(ctx, name, form)
	case action == "DeleteStack" && !exists:
		return stackResult{}, nil
	case !exists:
		//nolint:staticcheck // clients match AWS's exact text
		return stackResult{}, fmt.Errorf("Stack with id %s does not exist", name)
	case action == "UpdateStack":
		return stackResult{}, s.createOrUpdate(ctx, name, form)
	case action == "DeleteStack":
		return stackResult{}, s.deploy(ctx, name, "")
	case action == "DescribeStacks":
		return stackResult{Stacks: []deployedStack{stack}}, nil
	case action == "GetTemplate":
		return stackResult{TemplateBody: stack.template.body}, nil
	}
	return stackResult{}, fmt.Errorf("the emulator does not serve %s", action)
}

func (s *stacks) createOrUpdate(ctx context.Context, name string, form url.Values) error {
	body, err := s.readTemplate(ctx, form)
	switch {
	case err != nil:
		return err
	case body == "":
		return errors.New("the template is empty")
	case body == s.byName[name].template.body:
		//nolint:staticcheck,revive // clients match AWS's exact text
		return errors.New("No updates are to be performed.")
	}
	return s.deploy(ctx, name, body)
}

// readTemplate returns a request's template. A TemplateURL must end in /BUCKET/KEY, and is read
// from the emulator's own S3, whatever its host is.
func (s *stacks) readTemplate(ctx context.Context, form url.Values) (string, error) {
	if len(form.Get("TemplateBody")) > maxTemplateBody {
		return "", fmt.Errorf("TemplateBody is over %d bytes", maxTemplateBody)
	}
	if !form.Has("TemplateURL") {
		return form.Get("TemplateBody"), nil
	}
	location, err := url.Parse(form.Get("TemplateURL"))
	if err != nil {
		return "", err
	}
	request, err := s.emulator.newS3Request(ctx, http.MethodGet, location.EscapedPath(), nil)
	if err != nil {
		return "", err
	}
	body, err := s.emulator.call("s3:GetObject", request)
	return string(body), err
}

// deploy makes a stack's queues and triggers match a template. An empty body deletes the stack.
func (s *stacks) deploy(ctx context.Context, name, body string) error {
	next, err := parseTemplate(body)
	if err != nil {
		return err
	}
	for _, queue := range next.queues {
		if err := s.emulator.putAndSaveQueue(ctx, queue); err != nil {
			return err
		}
	}
	var saved any // nil records that the stack is deleted
	if body != "" {
		saved = body
	}
	if err := s.emulator.save(state.Entry{Kind: state.Stack, Key: name}, saved); err != nil {
		return err
	}

	before, existed := s.byName[name]
	switch {
	case body == "":
		delete(s.byName, name)
	case existed:
		s.byName[name] = deployedStack{name, "UPDATE_COMPLETE", next}
	default:
		s.byName[name] = deployedStack{name, "CREATE_COMPLETE", next}
	}
	s.onChange(s.triggers())
	for _, old := range before.template.queues {
		if !old.retained && !slices.ContainsFunc(next.queues, func(q queueSpec) bool { return q.name == old.name }) {
			err = errors.Join(err, s.emulator.deleteQueue(ctx, old.name))
		}
	}
	return err
}
