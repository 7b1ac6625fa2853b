// Package dynamo has the DynamoDB calls and attribute types that the ledger and the history share.
package dynamo

import (
	"context"
	"errors"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
)

// An Item is a set of attributes by name.
type Item = map[string]types.AttributeValue

// A Table is one DynamoDB table.
type Table struct {
	Client *dynamodb.Client
	Name   string
}

// Get makes a strongly consistent read. The item is empty if there is none with that key.
func (t Table) Get(ctx context.Context, key Item) (Item, error) {
	out, err := t.Client.GetItem(ctx, &dynamodb.GetItemInput{TableName: &t.Name, Key: key, ConsistentRead: new(true)})
	if err != nil {
		return nil, err
	}
	return out.Item, nil
}

// Put writes item, replacing any item with the same key.
func (t Table) Put(ctx context.Context, item Item) error {
	_, err := t.Client.PutItem(ctx, &dynamodb.PutItemInput{TableName: &t.Name, Item: item})
	return err
}

// PutIf writes item if the condition is true. A false condition is not an error.
func (t Table) PutIf(ctx context.Context, item Item, condition string, values Item) (written bool, err error) {
	_, err = t.Client.PutItem(ctx, &dynamodb.PutItemInput{
		TableName: &t.Name, Item: item, ConditionExpression: &condition, ExpressionAttributeValues: values,
	})
	if IsConditionFailure(err) {
		return false, nil
	}
	return err == nil, err
}

// IsConditionFailure reports whether a write was refused because its condition was false.
func IsConditionFailure(err error) bool {
	_, ok := errors.AsType[*types.ConditionalCheckFailedException](err)
	return ok
}

// String returns a string attribute.
func String(s string) types.AttributeValue { return &types.AttributeValueMemberS{Value: s} }

// Number returns a number attribute.
func Number(n int64) types.AttributeValue {
	return &types.AttributeValueMemberN{Value: strconv.FormatInt(n, 10)}
}

// StringAt returns the named string attribute, or "" if there is none.
func StringAt(item Item, name string) string {
	if attribute, ok := item[name].(*types.AttributeValueMemberS); ok {
		return attribute.Value
	}
	return ""
}

// NumberAt returns the named attribute, and reports whether it is present and an integer.
func NumberAt(item Item, name string) (n int64, ok bool) {
	attribute, ok := item[name].(*types.AttributeValueMemberN)
	if !ok {
		return 0, false
	}
	n, err := strconv.ParseInt(attribute.Value, 10, 64)
	return n, err == nil
}
