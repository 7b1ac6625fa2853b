package template

import (
	"os/exec"
	"strings"
	"testing"
)

// fakeCLIs are shell functions that replace sam and aws, and print what they would delete. A stack
// has the outputs in $OUTPUTS, each with the value "STACK/OUTPUT". $GONE is the result of "aws wait".
const fakeCLIs = `
sam() { echo "sam $*"; }
aws() {
  case "$2" in
  describe-stacks) key=${8#*==\'}; key=${key%\'*}; case " $OUTPUTS " in *" $key "*) echo "$4/$key";; esac;;
  wait) $GONE;;
  list-queues) echo "$6-app	$6-audit";;
  *) echo "aws $*";;
  esac
}
`

func TestRemoveEverythingRemovesOnlyTheNamedStack(t *testing.T) {
	_, section, _ := strings.Cut(read(t, "docs/guides/deploy.md"), "## Remove everything")
	blocks := captures("(?s)```sh\n(.*?)```", section)
	var always string
	for name, output := range get[object](load(t), "Outputs") {
		if get[any](output, "Condition") == nil {
			always += " " + name
		}
	}
	const (
		stack = "sam delete --stack-name hookgate-prod --region us-east-1 --config-env prod\n"
		state = `aws sqs delete-queue --region us-east-1 --queue-url hookgate-prod/QueueUrl
aws sqs delete-queue --region us-east-1 --queue-url hookgate-prod/DeadLetterQueueUrl
aws dynamodb delete-table --region us-east-1 --table-name hookgate-prod/LedgerTableName
aws dynamodb delete-table --region us-east-1 --table-name hookgate-prod/HistoryTableName
aws s3 rb --region us-east-1 --force s3://hookgate-prod/BodyBucketName
aws secretsmanager delete-secret --region us-east-1 --secret-id hookgate-prod/SourcesSecretArn
aws secretsmanager delete-secret --region us-east-1 --secret-id hookgate-prod/DestinationsSecretArn
`
		companion = `aws cloudformation delete-stack --region us-east-1 --stack-name hookgate-prod-destinations
aws sqs delete-queue --region us-east-1 --queue-url hookgate-prod/DestinationQueuePrefix-app
aws sqs delete-queue --region us-east-1 --queue-url hookgate-prod/DestinationQueuePrefix-audit
`
		token = "aws secretsmanager delete-secret --region us-east-1 --secret-id hookgate-prod/QStashTokenSecretArn\n"
	)
	for name, c := range map[string]struct {
		blocks              []string
		outputs, gone, want string
	}{
		"a plain stack":           {blocks, always, "true", stack + companion + state},
		"an older stack":          {blocks, strings.Replace(always, "DestinationQueuePrefix", "", 1), "true", stack + state},
		"with key sync":           {blocks, always + " QStashTokenSecretArn", "true", stack + companion + state + token},
		"sam delete was declined": {blocks, always, "false", stack},
		"no stack was named":      {blocks[1:], always, "true", ""},
		"the name was mistyped":   {blocks, "", "true", stack},
	} {
		cmd := exec.Command("sh", "-c", fakeCLIs+strings.Join(c.blocks, ""))
		cmd.Env = []string{"PATH=" + t.TempDir(), "OUTPUTS=" + c.outputs, "GONE=" + c.gone}
		if got, _ := cmd.Output(); string(got) != c.want { // the script is meant to fail in some cases
			t.Errorf("%s: ran\n%swant\n%s", name, got, c.want)
		}
	}
}
