package deadletter_test

import (
	"flag"
	"log"
	"testing"

	"example.com/hookgate/internal/local/elasticmq"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
)

var jars = flag.String("elasticmq", "", "run against ElasticMQ, whose jar files are in this `folder`")

// elasticMQ is nil unless the flag is given, as "make test-emulators" does.
var elasticMQ *elasticmq.Server

func TestMain(m *testing.M) {
	flag.Parse()
	if *jars != "" {
		var err error
		if elasticMQ, err = elasticmq.Start(*jars); err != nil {
			log.Fatal(err)
		}
		defer elasticMQ.Close()
	}
	m.Run()
}

// startAWS returns an emulator with an empty inbox and an empty dead-letter queue.
func startAWS(t *testing.T, intercept emulator.Interceptor) (*emulator.Emulator, emulator.Resources) {
	if elasticMQ == nil {
		return localtest.AWS(t, intercept)
	}
	aws, resources := localtest.AWS(t, elasticMQ.Intercept(intercept))
	if err := elasticMQ.CreateQueues(t.Context(), resources, 5); err != nil {
		t.Fatal(err)
	}
	return aws, resources
}
