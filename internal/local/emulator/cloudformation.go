package emulator

import (
	"context"
	"crypto/rand"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/local/state"
)

const maxTemplateBody = 51_200

// stacks emulates CloudFormation for the companion stack, which has the destinations' queues.
// A change is complete when its call returns, and a failed change is not rolled back.
type stacks struct {
	emulator *Emulator

	mu       sync.Mutex
	all      []*deployedStack // the oldest first, including deleted stacks
	onChange func([]Trigger)  // set by WatchTriggers
}

// A deployedStack is one stack. Its exported fields are the response to DescribeStacks.
type deployedStack struct {
	StackID      string `xml:"StackId"`
	StackName    string
	StackStatus  string
	CreationTime time.Time
	Outputs      []stackOutput `xml:"Outputs>member"`

	template template     // empty once the stack is deleted
	events   []stackEvent // the newest first
}

type stackOutput struct{ OutputKey, OutputValue string }

type stackEvent struct {
	EventID                      string `xml:"EventId"`
	LogicalResourceID            string `xml:"LogicalResourceId"`
	ResourceType, ResourceStatus string
	Timestamp                    time.Time
}

type stackResult struct {
	XMLName      xml.Name
	StackID      string           `xml:"StackId,omitempty"`
	TemplateBody string           `xml:",omitempty"`
	Stacks       []*deployedStack `xml:"Stacks>member"`
	StackEvents  []stackEvent     `xml:"StackEvents>member"`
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
	stack := s.find(name)
	switch {
	case action == "CreateStack" && stack != nil:
		return stackResult{}, fmt.Errorf("stack [%s] already exists", name)
	case action == "CreateStack":
		return s.createOrUpdate(ctx, newStack(name), form, "CREATE_COMPLETE")
	case action == "DeleteStack" && stack == nil:
		return stackResult{}, nil
	case stack == nil:
		//nolint:staticcheck // clients match AWS's exact text
		return stackResult{}, fmt.Errorf("Stack with id %s does not exist", name)
	case action == "UpdateStack":
		return s.createOrUpdate(ctx, stack, form, "UPDATE_COMPLETE")
	case action == "DeleteStack":
		return stackResult{}, s.deploy(ctx, stack, "", "DELETE_COMPLETE")
	case action == "DescribeStacks":
		return stackResult{Stacks: []*deployedStack{stack}}, nil
	case action == "DescribeStackEvents":
		return stackResult{StackEvents: stack.events}, nil
	case action == "GetTemplate":
		return stackResult{TemplateBody: stack.template.body}, nil
	}
	return stackResult{}, fmt.Errorf("the emulator does not serve %s", action)
}

func newStack(name string) *deployedStack {
	id := arn("cloudformation", "stack/"+name+"/"+rand.Text())
	return &deployedStack{StackID: id, StackName: name, CreationTime: time.Now().UTC()}
}

// find returns a stack, or nil. As in CloudFormation, a deleted stack is found only by its id.
func (s *stacks) find(nameOrID string) *deployedStack {
	for _, stack := range s.all {
		if stack.StackID == nameOrID || stack.StackName == nameOrID && stack.template.body != "" {
			return stack
		}
	}
	return nil
}

func (s *stacks) createOrUpdate(ctx context.Context, stack *deployedStack, form url.Values, status string) (stackResult, error) {
	body, err := s.readTemplate(ctx, form)
	switch {
	case err != nil:
		return stackResult{}, err
	case body == "":
		return stackResult{}, errors.New("the template is empty")
	case body == stack.template.body:
		//nolint:staticcheck,revive // clients match AWS's exact text
		return stackResult{}, errors.New("No updates are to be performed.")
	}
	return stackResult{StackID: stack.StackID}, s.deploy(ctx, stack, body, status)
}

// readTemplate returns a request's template. It reads a TemplateURL from the emulator's own S3,
// whatever the URL's host is.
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
	path := location.EscapedPath()
	if bucket, _, ok := strings.Cut(location.Host, ".s3."); ok {
		path = "/" + bucket + path
	}
	request, err := s.emulator.newS3Request(ctx, http.MethodGet, path, nil)
	if err != nil {
		return "", err
	}
	body, err := s.emulator.call("s3:GetObject", request)
	return string(body), err
}

// deploy makes a stack's queues and triggers match a template. An empty body deletes the stack.
func (s *stacks) deploy(ctx context.Context, stack *deployedStack, body, status string) error {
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
	if err := s.emulator.save(state.Entry{Kind: state.Stack, Key: stack.StackName}, saved); err != nil {
		return err
	}

	if !slices.Contains(s.all, stack) {
		s.all = append(s.all, stack)
	}
	oldQueues := stack.template.queues
	stack.template = next
	stack.Outputs = next.outputs
	stack.StackStatus = status
	event := stackEvent{rand.Text(), stack.StackName, "AWS::CloudFormation::Stack", status, time.Now().UTC()}
	stack.events = slices.Insert(stack.events, 0, event)
	if s.onChange != nil {
		s.onChange(s.triggers())
	}
	for _, old := range oldQueues {
		if !old.retained && !slices.ContainsFunc(next.queues, func(q queueSpec) bool { return q.name == old.name }) {
			err = errors.Join(err, s.emulator.deleteQueue(ctx, old.name))
		}
	}
	return err
}
