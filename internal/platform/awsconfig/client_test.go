package awsconfig

import (
	"io"
	"net/http"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
)

type keepBody struct{ body io.Reader }

func (k *keepBody) Do(r *http.Request) (*http.Response, error) {
	k.body = r.Body
	return emptyResponse(), nil
}

func TestABodyEndsCleanlyAfterTheSDKClosesIt(t *testing.T) {
	var transport keepBody
	config := aws.Config{
		Region: "us-east-1", Credentials: aws.AnonymousCredentials{},
		BaseEndpoint: aws.String("http://127.0.0.1:1"), HTTPClient: PreventNeedlessRetries(&transport),
	}
	if _, err := sqs.NewFromConfig(config).ListQueues(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	if _, err := io.Copy(io.Discard, transport.body); err != nil {
		t.Errorf("net/http would drop the connection: %v", err)
	}
}
