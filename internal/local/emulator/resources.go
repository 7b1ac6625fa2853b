package emulator

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

const (
	accountID     = "000000000000"
	historySuffix = "-history"
)

var (
	historyIndexes    = []string{"received", "changed"}
	historyKeys       = append([]string{"pk", "sk", "shard"}, historyIndexes...)
	historyProjection = []string{"summary", "expiresAt"}
)

// Resources names the stateful parts of a stack.
type Resources struct {
	Name                                   string // the stack's name
	QueueURL, DeadLetterQueueURL           string
	Bucket, LedgerTable, HistoryTable, Bus string
	QueuePrefix                            string // starts the name of each destination's queue
}

// An Inbox has the retry settings of a stack's inbox queue.
type Inbox struct {
	MaxAttempts       int
	VisibilityTimeout time.Duration
}

// Provision creates a new set of the resources in template.yaml, with a short visibility timeout.
func (e *Emulator) Provision(ctx context.Context, maxAttempts int) (Resources, error) {
	name := "hookgate-" + strings.ToLower(rand.Text()[:8])
	return e.provision(ctx, name, Inbox{MaxAttempts: maxAttempts, VisibilityTimeout: 12 * time.Second})
}

func (e *Emulator) provision(ctx context.Context, name string, inbox Inbox) (Resources, error) {
	deadLetters := name + "-dead"
	r := Resources{
		Name: name, Bucket: name, LedgerTable: name, HistoryTable: name + historySuffix, Bus: name,
		QueueURL: queueURL(name), DeadLetterQueueURL: queueURL(deadLetters),
		// The prefix is short, so that a 64-character destination name fits in SQS's limit of 80.
		QueuePrefix: "to-" + strings.TrimPrefix(name, "hookgate-") + "-",
	}
	policy := fmt.Sprintf(`{"deadLetterTargetArn":%q,"maxReceiveCount":"%d"}`, QueueARN(deadLetters), inbox.MaxAttempts)
	attributes := map[string]string{
		"VisibilityTimeout": fmt.Sprint(inbox.VisibilityTimeout.Seconds()), "RedrivePolicy": policy,
	}
	for _, queue := range []queueSpec{{name: deadLetters}, {name: name, attributes: attributes}} {
		if err := e.putQueue(ctx, queue); err != nil {
			return r, fmt.Errorf("create the queues: %w", err)
		}
	}
	if _, err := e.s3Client().CreateBucket(ctx, &s3.CreateBucketInput{Bucket: &name}); err != nil {
		return r, fmt.Errorf("create the bucket: %w", err)
	}
	buses := eventbridge.NewFromConfig(e.Config())
	if _, err := buses.CreateEventBus(ctx, &eventbridge.CreateEventBusInput{Name: &name}); err != nil {
		return r, fmt.Errorf("create the bus: %w", err)
	}
	for _, table := range r.tables() {
		if _, err := dynamodb.NewFromConfig(e.Config()).CreateTable(ctx, table); err != nil {
			return r, fmt.Errorf("create a table: %w", err)
		}
	}
	return r, nil
}

// Clear empties the tables and the bucket, to free the memory that the Emulator keeps them in.
func (e *Emulator) Clear(ctx context.Context, r Resources) error {
	e.indexes.clear()
	tables := dynamodb.NewFromConfig(e.Config())
	for _, table := range r.tables() {
		_, deleteErr := tables.DeleteTable(ctx, &dynamodb.DeleteTableInput{TableName: table.TableName})
		_, createErr := tables.CreateTable(ctx, table)
		if err := errors.Join(deleteErr, createErr); err != nil {
			return fmt.Errorf("clear a table: %w", err)
		}
	}
	buckets := e.s3Client()
	for {
		page, err := buckets.ListObjectsV2(ctx, &s3.ListObjectsV2Input{Bucket: &r.Bucket})
		if err != nil || len(page.Contents) == 0 {
			return err
		}
		for _, object := range page.Contents {
			_, err := buckets.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &r.Bucket, Key: object.Key})
			if err != nil {
				return fmt.Errorf("clear the bucket: %w", err)
			}
		}
	}
}

func (e *Emulator) s3Client() *s3.Client {
	return s3.NewFromConfig(e.Config(), func(o *s3.Options) { o.UsePathStyle = true })
}

func (r Resources) tables() []*dynamodb.CreateTableInput {
	return []*dynamodb.CreateTableInput{newTable(r.LedgerTable, keySchema("pk"), "pk"), HistoryTable(r.HistoryTable)}
}

// HistoryTable returns the definition of the history's table, as in template.yaml.
func HistoryTable(name string) *dynamodb.CreateTableInput {
	table := newTable(name, keySchema("pk", "sk"), historyKeys...)
	projection := &types.Projection{ProjectionType: types.ProjectionTypeInclude, NonKeyAttributes: historyProjection}
	for _, index := range historyIndexes {
		table.GlobalSecondaryIndexes = append(table.GlobalSecondaryIndexes,
			types.GlobalSecondaryIndex{IndexName: &index, KeySchema: keySchema("shard", index), Projection: projection})
	}
	return table
}

func newTable(name string, keys []types.KeySchemaElement, stringAttributes ...string) *dynamodb.CreateTableInput {
	table := &dynamodb.CreateTableInput{TableName: &name, BillingMode: types.BillingModePayPerRequest, KeySchema: keys}
	for _, attribute := range stringAttributes {
		table.AttributeDefinitions = append(table.AttributeDefinitions,
			types.AttributeDefinition{AttributeName: &attribute, AttributeType: types.ScalarAttributeTypeS})
	}
	return table
}

func keySchema(partitionKey string, optionalSortKey ...string) []types.KeySchemaElement {
	schema := []types.KeySchemaElement{{AttributeName: &partitionKey, KeyType: types.KeyTypeHash}}
	for _, sortKey := range optionalSortKey {
		schema = append(schema, types.KeySchemaElement{AttributeName: &sortKey, KeyType: types.KeyTypeRange})
	}
	return schema
}

// queueURL returns kumo's URL for a queue. Nothing connects to it: calls go to the Emulator's URL.
func queueURL(name string) string { return "http://localhost:4566/" + accountID + "/" + name }

// QueueARN returns the ARN of the queue with that name.
func QueueARN(name string) string { return arn("sqs", name) }

// FunctionARN returns the ARN of the function with that name.
func FunctionARN(name string) string { return arn("lambda", "function:"+name) }

func arn(service, resource string) string {
	return "arn:aws:" + service + ":us-east-1:" + accountID + ":" + resource
}
