package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/pkg/event"
)

// lastRelease has no destination queues, expressions, OAuth or replies.
const lastRelease = "237d773"

// benchAgainstRelease measures what those features cost a single destination that does not use them.
func benchAgainstRelease() {
	printHeading("A worker with one plain destination, compared with the release " + lastRelease)
	tree := must(os.MkdirTemp(workDir, "release"))
	archive := filepath.Join(tree, "release.tar")
	if exec.Command("git", "archive", "--output", archive, lastRelease).Run() != nil {
		fmt.Println("  Skipped: this copy has no git history with that commit.")
		return
	}
	must(exec.Command("tar", "-C", tree, "-xf", archive).Output())
	must(exec.Command("go", "build", "-C", tree, "-tags", "lambda.norpc", "-ldflags", "-s -w",
		"-o", filepath.Join(workDir, "released"), "./test/bench/idleworker").Output())

	rig := newWorkerRig(nil, "app")
	defer rig.close()
	env := fakeAWS{rootName: amazonRoot, secret: string(must(rig.destinations.Read(ctx)))}.start()
	env = append(env, "DELIVERY=http", "DESTINATIONS_SECRET_ID=destinations", "LEDGER_TABLE=ledger")
	body := jsonBody(kib)
	delivery := event.Delivery{Source: "jobs", Scheme: "qstash", ID: "msg_1", Nonce: "jwt_1"}
	message := must(event.Wrap(event.Event{Delivery: delivery, Body: body}).Encode())
	batch := toJSON(events.SQSEvent{Records: []events.SQSMessage{{MessageId: "1", Body: message}}})
	starts := interleave(201,
		func() coldStart { return measureColdStart("idleworker", env, batch, mustBeHandled) },
		func() coldStart { return measureColdStart("released", env, batch, mustBeHandled) })
	printRatio("start-up", medianOf(starts[0], startUpTime), "released", medianOf(starts[1], startUpTime))
	printRatio("start-up and the first event", medianOf(starts[0], totalTime), "released", medianOf(starts[1], totalTime))

	current, released := rig.start("idleworker"), rig.start("released")
	defer current.Stop()
	defer released.Stop()
	t := medianTimes(101,
		func() time.Duration { return rig.timeBatch(current, body) },
		func() time.Duration { return rig.timeBatch(released, body) })
	printRatio("a warm batch of ten", t[0], "released", t[1])
}
