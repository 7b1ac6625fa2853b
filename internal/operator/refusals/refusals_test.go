package refusals_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"example.com/hookgate/internal/operator/refusals"
	"example.com/hookgate/internal/operator/stack"
)

var noon = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

// A filterCall is a call to FilterLogEvents.
type filterCall struct {
	LogGroupName, FilterPattern, NextToken string
	StartTime, EndTime                     int64
	StartFromHead                          *bool
}

// fakeLogs is a CloudWatch Logs that filters nothing, and returns one line per page.
type fakeLogs struct {
	groups map[string][]string // newest first

	mu    sync.Mutex
	calls []filterCall
}

func (f *fakeLogs) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var call filterCall
	_ = json.NewDecoder(r.Body).Decode(&call) // an invalid call names no group, and fails below
	f.mu.Lock()
	defer f.mu.Unlock()
	f.calls = append(f.calls, call)

	lines, ok := f.groups[call.LogGroupName]
	if !ok {
		http.Error(w, `{"__type": "ResourceNotFoundException"}`, http.StatusBadRequest)
		return
	}
	page := map[string]any{}
	i, _ := strconv.Atoi(call.NextToken)
	if i < len(lines) {
		page["events"] = []map[string]string{{"message": lines[i]}}
		page["nextToken"] = strconv.Itoa(i + 1)
	}
	_ = json.NewEncoder(w).Encode(page)
}

func newLogs(receiver, issuer []string) *fakeLogs {
	return &fakeLogs{groups: map[string][]string{"receiver": receiver, "issuer": issuer}}
}

// newest runs a query against the fake.
func (f *fakeLogs) newest(t *testing.T, q refusals.Query) (found []refusals.Refusal, more bool, err error) {
	server := httptest.NewServer(f)
	defer server.Close()
	outputs := stack.Outputs{ReceiverLog: "receiver", TokenIssuerLog: "issuer"}
	return refusals.Newest(t.Context(), &stack.Stack{Outputs: outputs, AWS: configFor(server)}, q)
}

func configFor(server *httptest.Server) aws.Config {
	dummy := credentials.NewStaticCredentialsProvider("test", "test", "")
	return aws.Config{Region: "us-east-1", BaseEndpoint: &server.URL, Credentials: dummy}
}

// line returns the log line of a refusal, whose id is its minute after noon.
func line(source string, minute int) string {
	at := noon.Add(time.Duration(minute) * time.Minute).Format(time.RFC3339)
	return fmt.Sprintf(`{"time": %q, "source": %q, "id": "%d", "reason": "expired"}`, at, source, minute)
}

func TestBothLogsAreMergedNewestFirst(t *testing.T) {
	receiver := []string{line("a", 5), "not JSON", `{"source": "a", "id": "no reason"}`, line("b", 3), line("c", 1)}
	issuer := []string{line("a", 4), line("c", 2)}
	for _, test := range []struct {
		query    refusals.Query
		wantIDs  string
		wantMore bool
	}{
		{refusals.Query{Limit: 5}, "5 4 3 2 1", false},
		{refusals.Query{Limit: 4}, "5 4 3 2", true},
		{refusals.Query{Limit: 1, Sources: []string{"a"}}, "5", true},
		{refusals.Query{Limit: 5, Sources: []string{"b", "c"}}, "3 2 1", false},
	} {
		found, more, err := newLogs(receiver, issuer).newest(t, test.query)
		var ids []string
		for _, refusal := range found {
			ids = append(ids, refusal.ID)
		}
		if err != nil || strings.Join(ids, " ") != test.wantIDs || more != test.wantMore {
			t.Errorf("%+v: got %v, %t, %v", test, ids, more, err)
		}
	}
}

func TestEveryFieldIsRead(t *testing.T) {
	logged := `{"time": "2027-01-15T12:00:00Z", "source": "a", "status": 401, "reason": "expired",
		"check": "the clock", "id": "evt_1", "key": "next", "requestId": "6b1f"}`
	want := refusals.Refusal{
		Time: noon, Source: "a", Status: 401, Reason: "expired", Check: "the clock", ID: "evt_1", Key: "next", RequestID: "6b1f",
	}
	found, _, err := newLogs([]string{logged}, nil).newest(t, refusals.Query{Limit: 1})
	if err != nil || len(found) != 1 || found[0] != want {
		t.Errorf("got %+v, %v", found, err)
	}
}

func TestReadingStopsOneRefusalPastTheLimit(t *testing.T) {
	logs := newLogs([]string{line("a", 5), line("a", 4), line("a", 3), line("a", 2), line("a", 1)}, nil)
	_, more, err := logs.newest(t, refusals.Query{Limit: 2})
	const wantCalls = 3 + 1 // three pages of the receiver's log, and the issuer's empty log
	if err != nil || !more || len(logs.calls) != wantCalls {
		t.Errorf("got %t, %v after %d calls", more, err, len(logs.calls))
	}
}

func TestTheQueryIsPassedToCloudWatch(t *testing.T) {
	const anySource = `{ $.outcome = "refused" }`
	earliest := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli()
	later := noon.Add(time.Hour)
	for name, test := range map[string]struct {
		query      refusals.Query
		pattern    string
		start, end int64
	}{
		"no bounds":       {refusals.Query{}, anySource, earliest, 0},
		"a period":        {refusals.Query{Since: noon, Until: later}, anySource, noon.UnixMilli(), later.UnixMilli()},
		"too early":       {refusals.Query{Until: noon.AddDate(-10, 0, 0)}, anySource, earliest, earliest},
		"one source":      {refusals.Query{Sources: []string{"a"}}, `{ $.outcome = "refused" && $.source = "a" }`, earliest, 0},
		"several sources": {refusals.Query{Sources: []string{"a", "b"}}, anySource, earliest, 0},
	} {
		logs := newLogs(nil, nil)
		if _, _, err := logs.newest(t, test.query); err != nil {
			t.Fatal(err)
		}
		call := logs.calls[0]
		if call.FilterPattern != test.pattern || call.StartTime != test.start || call.EndTime != test.end {
			t.Errorf("%s: got %+v", name, call)
		}
		if call.StartFromHead == nil || *call.StartFromHead {
			t.Errorf("%s: the log is not read newest first", name)
		}
	}
}

// The CLI prints the result as JSON, where a nil slice would be null.
func TestNoRefusalsIsAnEmptyList(t *testing.T) {
	found, more, err := newLogs(nil, nil).newest(t, refusals.Query{Limit: 1})
	if found == nil || len(found) > 0 || more || err != nil {
		t.Errorf("got %#v, %t, %v", found, more, err)
	}
}

func TestAnUnreadableLogIsAnError(t *testing.T) {
	logs := newLogs([]string{line("a", 1)}, nil)
	delete(logs.groups, "issuer")
	found, _, err := logs.newest(t, refusals.Query{Limit: 1})
	if found != nil || err == nil || !strings.Contains(err.Error(), "ResourceNotFoundException") {
		t.Errorf("got %v, %v", found, err)
	}
}

func TestAStackWithoutLogOutputsIsOutdated(t *testing.T) {
	server := httptest.NewServer(newLogs(nil, nil))
	defer server.Close()
	s := &stack.Stack{AWS: configFor(server)}
	_, _, err := refusals.Newest(t.Context(), s, refusals.Query{})
	if !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("got %v", err)
	}
}
