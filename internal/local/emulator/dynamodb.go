package emulator

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
)

// historyQuery is the key condition with which the history lists events from an index.
const historyQuery = "#shard = :shard AND #position BETWEEN :from AND :to"

// An item is a DynamoDB item. Only its string and number attributes are decoded.
type item map[string]struct {
	S string `json:",omitempty"`
	N string `json:",omitempty"`
}

// An itemInput is the request of a PutItem, which sets Item, or of a DeleteItem, which sets Key.
type itemInput struct {
	TableName string
	Item, Key item
}

// id identifies the item across all tables. It is also the item's key in the state file.
func (in itemInput) id() string {
	partitionKey := in.Item["pk"].S + in.Key["pk"].S
	sortKey := in.Item["sk"].S + in.Key["sk"].S
	return strings.TrimSpace(in.TableName + " " + partitionKey + " " + sortKey)
}

// indexes keeps the history table's indexes sorted, as DynamoDB does. kumo reads the whole table
// for each query, so listing events would get slower as the history grows.
type indexes struct {
	mu         sync.Mutex
	partitions map[partition][]item // each sorted by the index's sort key
	byID       map[string]item
}

// A partition is one shard of an index. An index has the same name as its sort key attribute.
type partition struct{ table, index, shard string }

func (x *indexes) clear() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.partitions = map[partition][]item{}
	x.byID = map[string]item{}
}

func (x *indexes) search(p partition, sortKey string) (position int, found bool) {
	return slices.BinarySearchFunc(x.partitions[p], sortKey, func(i item, sortKey string) int {
		return strings.Compare(i[p.index].S, sortKey)
	})
}

// put is the observer of PutItem, which is the only write that the history makes.
func (x *indexes) put(_ *http.Request, requestBody, _ []byte) error {
	var in itemInput
	if err := json.Unmarshal(requestBody, &in); err != nil {
		return err
	}
	shard := in.Item["shard"].S
	if shard == "" { // the item is in no index
		return nil
	}
	for name := range in.Item {
		if !slices.Contains(historyKeys, name) && !slices.Contains(historyProjection, name) {
			delete(in.Item, name)
		}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	old := x.byID[in.id()]
	x.byID[in.id()] = in.Item
	for _, index := range historyIndexes {
		p := partition{in.TableName, index, shard}
		if i, found := x.search(p, old[index].S); found {
			x.partitions[p] = slices.Delete(x.partitions[p], i, i+1)
		}
		if in.Item[index].S != "" {
			i, _ := x.search(p, in.Item[index].S)
			x.partitions[p] = slices.Insert(x.partitions[p], i, in.Item)
		}
	}
	return nil
}

type queryInput struct {
	TableName, IndexName, KeyConditionExpression string
	ExpressionAttributeValues, ExclusiveStartKey item
	ScanIndexForward                             *bool
	Limit                                        int
}

type queryOutput struct {
	Items            []item
	LastEvaluatedKey item `json:",omitempty"`
}

// query serves the history's Query from the sorted indexes. Any other Query goes to kumo.
func (e *Emulator) query(w http.ResponseWriter, r *http.Request) {
	var in queryInput
	err := json.Unmarshal(PeekBody(r), &in)
	isNewestFirst := in.ScanIndexForward != nil && !*in.ScanIndexForward
	if err != nil || in.KeyConditionExpression != historyQuery || !isNewestFirst || in.Limit < 1 {
		e.kumo.ServeHTTP(w, r)
		return
	}
	writeJSON(w, http.StatusOK, e.indexes.newestFirst(in))
}

func (x *indexes) newestFirst(in queryInput) (page queryOutput) {
	x.mu.Lock()
	defer x.mu.Unlock()
	values := in.ExpressionAttributeValues
	p := partition{in.TableName, in.IndexName, values[":shard"].S}
	start, _ := x.search(p, values[":from"].S)
	// The end is exclusive. The appended zero byte makes the range include ":to" itself.
	end, _ := x.search(p, cmp.Or(in.ExclusiveStartKey[p.index].S, values[":to"].S+"\x00"))
	for i := end - 1; i >= start && len(page.Items) < in.Limit; i-- {
		page.Items = append(page.Items, x.partitions[p][i])
	}
	if len(page.Items) == in.Limit {
		last := page.Items[in.Limit-1]
		page.LastEvaluatedKey = item{"pk": last["pk"], "sk": last["sk"], "shard": last["shard"], p.index: last[p.index]}
	}
	return page
}
