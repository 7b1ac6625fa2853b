// Baseline runs the receiver of package typical, with the SDK's default configuration.
package main

import (
	"context"
	"log"
	"os"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/config"

	"example.com/hookgate/test/bench/typical"
)

func main() {
	cfg, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	handler, err := typical.Handler(cfg, os.Getenv("SOURCES_SECRET_ID"), os.Getenv("QUEUE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	lambda.Start(handler)
}
