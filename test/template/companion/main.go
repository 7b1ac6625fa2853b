// Command companion writes companion stack templates into a folder, for cfn-lint to check. They have
// 0, 1 and 50 destinations, with names of the maximum length.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
)

const longestName = 64

var settings = companion.Settings{
	QueuePrefix:        "hg-0123456789ab-",
	DeadLetterQueueARN: "arn:aws:sqs:us-east-1:123456789012:hookgate-DeadLetterQueue-0123456789ab",
	AlarmTopicARN:      "arn:aws:sns:us-east-1:123456789012:hookgate-AlarmTopic-0123456789ab",
	WorkerARN:          "arn:aws:lambda:us-east-1:123456789012:function:hookgate-Worker-0123456789ab",
	WorkerSeconds:      900,
	WorkerConcurrency:  5,
	MaxAttempts:        10,
}

// variants cover the different resources that a destination can have.
var variants = []companion.Queue{
	{},
	{Paused: true, Concurrency: destinations.MinConcurrency, MaxAttempts: destinations.MinAttempts},
	{Concurrency: destinations.MaxConcurrency, MaxAttempts: destinations.MaxAttempts},
	{Adopted: true},
	{Deletable: true},
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: companion FOLDER")
	}
	folder := os.Args[1]
	if err := os.MkdirAll(folder, 0o750); err != nil {
		log.Fatal(err)
	}
	for _, count := range []int{0, 1, 50} {
		file := filepath.Join(folder, fmt.Sprint(count, ".json"))
		if err := os.WriteFile(file, companion.Template(planFor(count)), 0o600); err != nil {
			log.Fatal(err)
		}
	}
}

func planFor(count int) companion.Plan {
	plan := companion.Plan{Settings: settings, Queues: map[string]companion.Queue{}}
	for i := range count {
		prefix := fmt.Sprintf("app-%02d_", i)
		plan.Queues[prefix+strings.Repeat("x", longestName-len(prefix))] = variants[i%len(variants)]
	}
	return plan
}
