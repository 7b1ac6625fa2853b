package gateway

import (
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
)

// Each front end's event for PUT /webhooks/jobs/a%20b%2525?b=x%20y&a=1&a=2, with
// the body 00 ff and a header sent twice.
var frontEnds = map[string]struct{ event, url, response string }{
	"HTTP API": {
		`"rawPath": "/webhooks/jobs/a b%25", "rawQueryString": "b=x%20y&a=1&a=2", "headers": {"x-twice": "1,2"},
		"requestContext": {"domainName": "api.example", "stage": "$default", "http": {"method": "PUT"}}`,
		"https://api.example/webhooks/jobs/a%20b%2525?b=x%20y&a=1&a=2", `{"statusCode":200,"headers":{`,
	},
	"HTTP API with a stage": {
		`"rawPath": "/webhooks/webhooks/jobs/a b%25", "headers": {"x-twice": "1,2"},
		"requestContext": {"domainName": "api.example", "stage": "webhooks", "http": {"method": "PUT"}}`,
		"https://api.example/webhooks/webhooks/jobs/a%20b%2525", `{"statusCode":200,"headers":{`,
	},
	"Function URL": {
		`"rawPath": "/webhooks/jobs/a%20b%2525", "rawQueryString": "b=x%20y&a=1&a=2", "headers": {"x-twice": "1,2"},
		"requestContext": {"domainName": "id.lambda-url.us-east-1.on.aws", "stage": "$default", "http": {"method": "PUT"}}`,
		"https://id.lambda-url.us-east-1.on.aws/webhooks/jobs/a%20b%2525?b=x%20y&a=1&a=2", `{"statusCode":200,"headers":{`,
	},
	"REST API": {
		`"httpMethod": "PUT", "path": "/webhooks/jobs/a%20b%2525", "headers": {"X-TWICE": "2"}, "multiValueHeaders": {"X-TWICE": ["1", "2"]},
		"queryStringParameters": {"a": "2", "b": "x y"}, "multiValueQueryStringParameters": {"b": ["x y"], "a": ["1", "2"]},
		"requestContext": {"domainName": "api.example", "stage": "token", "path": "/token/webhooks/jobs/a%20b%2525"}`,
		"https://api.example/token/webhooks/jobs/a%20b%2525?a=1&a=2&b=x+y", `{"statusCode":200,"headers":{`,
	},
	"REST API under a base path": {
		`"httpMethod": "PUT", "path": "/v1/in/webhooks/jobs/a%20b%2525", "multiValueHeaders": {"X-Twice": ["1", "2"]}, "queryStringParameters": null,
		"requestContext": {"domainName": "hooks.example", "stage": "prod", "path": "/v1/in/webhooks/jobs/a%20b%2525"}`,
		"https://hooks.example/v1/in/webhooks/jobs/a%20b%2525", `{"statusCode":200,"headers":{`,
	},
	"ALB": {
		`"httpMethod": "PUT", "path": "/webhooks/jobs/a%20b%2525", "headers": {"host": "lb.example", "x-twice": "1,2", "x-forwarded-proto": "http"},
		"queryStringParameters": {"b": "x%20y", "a": "2"}, "requestContext": {"elb": {"targetGroupArn": "arn"}}`,
		"https://lb.example/webhooks/jobs/a%20b%2525?a=2&b=x%20y", `{"statusCode":200,"statusDescription":"200 OK","headers":{`,
	},
	"ALB with multiple values": {
		`"httpMethod": "PUT", "path": "/webhooks/jobs/a%20b%2525", "multiValueHeaders": {"host": ["lb.example"], "x-twice": ["1", "2"]},
		"multiValueQueryStringParameters": {"b": ["x%20y"], "a": ["1", "2"]}, "requestContext": {"elb": {}}`,
		"https://lb.example/webhooks/jobs/a%20b%2525?a=1&a=2&b=x%20y", `{"statusCode":200,"statusDescription":"200 OK","multiValueHeaders":{"cache-control":["no-store"]`,
	},
}

func TestEveryFrontEndGivesTheSameRequest(t *testing.T) {
	for name, frontEnd := range frontEnds {
		t.Run(name, func(t *testing.T) {
			r, err := Decode([]byte(`{` + frontEnd.event + `, "body": "AP8=", "isBase64Encoded": true}`))
			if err != nil {
				t.Fatal(err)
			}
			if r.Method != http.MethodPut || r.Route != "/webhooks/jobs/a b%25" || r.URL.String() != frontEnd.url ||
				string(r.Body) != "\x00\xff" || r.Header.Get("X-Twice") != "1,2" || r.UnorderedQuery == strings.Contains(frontEnd.event, "rawPath") {
				t.Errorf("got %+v", r)
			}
			if response, err := r.Encode(Response{Status: 200}); err != nil || !strings.HasPrefix(string(response), frontEnd.response) {
				t.Errorf("the response is %s, %v", response, err)
			}
		})
	}
}

func TestMalformedHeadersDoNotFailTheRequest(t *testing.T) {
	r, err := Decode([]byte(`{"rawPath": "/webhooks/a", "body": "\ud83d\ude00\u0000",
		"headers": {"latin": "caf` + "\xe9" + `", "half": "\ud83d", "twice": "1", "twice": "2"}}`))
	if err != nil {
		t.Fatal(err)
	}
	want := http.Header{"Latin": {"caf\ufffd"}, "Half": {"\ufffd"}, "Twice": {"2"}}
	if !reflect.DeepEqual(r.Header, want) || string(r.Body) != "😀\x00" {
		t.Errorf("got %q and %q", r.Header, r.Body)
	}
}

func TestARefusalIsEncodedForItsFrontEnd(t *testing.T) {
	r, err := Decode([]byte(`{"httpMethod": "GET", "path": "/%zz", "multiValueHeaders": {}, "requestContext": {"elb": {}}}`))
	if err == nil || !strings.Contains(err.Error(), "percent escape") {
		t.Errorf("got %v", err)
	}
	if response, _ := r.Encode(Response{Status: 400}); !strings.Contains(string(response), "multiValueHeaders") {
		t.Errorf("the response is %s", response)
	}
}

func TestOnlyACustomDomainCanHideAStage(t *testing.T) {
	for _, test := range [][4]string{
		{"hooks.example", "live", "/live/webhooks/a", "[https://hooks.example/webhooks/a https://hooks.example/live/webhooks/a]"},
		{"hooks.example", "$default", "/webhooks/a", "[https://hooks.example/webhooks/a]"},
		{"x.execute-api.example", "live", "/live/webhooks/a", "[https://x.execute-api.example/live/webhooks/a]"},
	} {
		r, err := Decode(fmt.Appendf(nil, `{"requestContext": {"domainName": %q, "stage": %q}, "rawPath": %q}`, test[0], test[1], test[2]))
		if got := fmt.Sprint(r.CandidateURLs(nil)); err != nil || got != test[3] {
			t.Errorf("got %s, %v, want %s", got, err, test[3])
		}
	}
}
