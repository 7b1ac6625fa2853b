//go:build soak

package soak

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/localtest"
)

const (
	attempts = 5
	// roundSize limits memory, since the emulator keeps every body and record in memory. After
	// each round, its events are checked and then deleted.
	roundSize = 25_000
	// maxBacklog is the queue length at which the senders pause. A receive from the emulator gets
	// slower as the queue grows, so workers that fell behind would never catch up.
	maxBacklog = 300
	// stallTimeout is how long the run may go without a worker finishing a message.
	stallTimeout = 3 * time.Minute
)

// instances returns the number of instances of each function. They spend most of their time on
// calls that hang, so a long run gets more. The number is capped, so that each instance gets enough
// events to reach its normal memory size early.
func instances() int { return min(max(*deliveries/5000, 4), 20) }

// A run is one stack under load.
type run struct {
	t       *testing.T
	checker *checker
	stack   *local.Stack
	queues  *sqs.Client
	memory  memorySampler
	limit   memoryLimit
	apps    *apps

	sent                int
	began, lastProgress time.Time
}

func newRun(t *testing.T, checker *checker, intercept emulator.Interceptor) *run {
	binaries := t.TempDir()
	err := function.Build(t.Context(), binaries, "../../functions/receiver", "../../functions/token-issuer", "./worker")
	if err != nil {
		t.Fatal(err)
	}
	delivery := "http"
	if checker.mode == toHandler {
		delivery = "handler"
	}
	r := &run{t: t, checker: checker, began: time.Now(), lastProgress: time.Now()}
	r.stack = localtest.Start(t, local.Options{
		Binaries: binaries, Instances: instances(), Attempts: attempts, Env: []string{"DELIVERY=" + delivery},
		Log: checker.observe, Intercept: intercept,
	}, "{}")
	r.queues = sqs.NewFromConfig(r.stack.AWS.Config())
	return r
}

// deliver sends n events and checks them. An error means that the run stopped early; violations of
// the guarantee are in the checker.
func (r *run) deliver(n int) error {
	ctx, stop := signal.NotifyContext(r.t.Context(), os.Interrupt)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() { cancel(r.limit.watch(ctx, *memoryCap)) }()

	apps := &apps{checker: r.checker, random: rand.New(rand.NewPCG(*seed, 3))}
	apps.start(r.t, r.stack)
	r.apps = apps
	senders := &senders{t: r.t, stack: r.stack, checker: r.checker, total: n}
	r.memory.total = n
	for from := 0; from < n; from += roundSize {
		apps.refusesSome.Store(true)
		err := senders.send(from, min(from+roundSize, n), func(sent int) error {
			r.sent = sent
			r.memory.sample(r.t, sent, r.checker)
			if sent%100 != 0 {
				return nil
			}
			if err := apps.pauseOrResume(ctx, r.stack, sent); err != nil {
				return err
			}
			return r.await(ctx, func(live, _ queue) bool { return live.waiting < maxBacklog })
		})
		resumeErr := apps.resume(ctx, r.stack)
		drainErr := r.await(ctx, func(live, _ queue) bool { return live.isEmpty() })
		if err := cmp.Or(err, resumeErr, drainErr); err != nil {
			return err
		}
		r.checker.checkHistory(r.t, r.stack) // before the redrive, while some events are dead letters
		apps.refusesSome.Store(false)
		if err := r.redrive(ctx); err != nil {
			return err
		}
		senders.resendCaptured()
		if err := r.redrive(ctx); err != nil {
			return err
		}
		r.checker.checkHistory(r.t, r.stack)
		r.checker.checkRound()
		if from+roundSize < n {
			if err := r.stack.AWS.Clear(ctx, r.stack.Resources); err != nil {
				return err
			}
		}
	}
	return nil
}

type queue struct {
	arn               string
	waiting, inFlight int
}

func (q queue) isEmpty() bool { return q.waiting+q.inFlight == 0 }

func (r *run) inspect(ctx context.Context, url string) (q queue, err error) {
	in := &sqs.GetQueueAttributesInput{QueueUrl: &url, AttributeNames: []types.QueueAttributeName{"All"}}
	out, err := r.queues.GetQueueAttributes(ctx, in)
	if err == nil {
		a := out.Attributes
		q.arn = a["QueueArn"]
		counts := a["ApproximateNumberOfMessages"] + " " + a["ApproximateNumberOfMessagesNotVisible"]
		_, err = fmt.Sscan(counts, &q.waiting, &q.inFlight)
	}
	return q, err
}

// inspectLive adds up the messages in the inbox and in the queues of the destinations that are
// not paused. The result has the inbox's ARN.
func (r *run) inspectLive(ctx context.Context) (queue, error) {
	live, err := r.inspect(ctx, r.stack.Outputs.QueueURL)
	for _, url := range r.apps.runningQueues(r.stack) {
		q, queueErr := r.inspect(ctx, url)
		live.waiting += q.waiting
		live.inFlight += q.inFlight
		err = cmp.Or(err, queueErr)
	}
	return live, err
}

// await polls the queues until done returns true, and logs the progress. It returns an error if the
// workers stall.
func (r *run) await(ctx context.Context, done func(live, dead queue) bool) error {
	finished := -1
	var lastChange time.Time
	for ; ; time.Sleep(100 * time.Millisecond) {
		// A message moves from a live queue to the dead-letter queue, so reading in this order misses none.
		live, liveErr := r.inspectLive(ctx)
		dead, deadErr := r.inspect(ctx, r.stack.Outputs.DeadLetterQueueURL)
		if err := cmp.Or(context.Cause(ctx), liveErr, deadErr); err != nil {
			return err
		}
		latest := r.checker.finishedMessages()
		if latest != finished {
			finished = latest
			lastChange = time.Now()
		}
		if time.Since(r.lastProgress) > 30*time.Second {
			r.lastProgress = time.Now()
			r.t.Logf("%6s: %d events sent, %d messages finished, %d queued, %d dead, at most %d MiB",
				time.Since(r.began).Round(time.Second), r.sent, finished,
				live.waiting+live.inFlight, dead.waiting, r.limit.peakMiB.Load())
		}
		if done(live, dead) {
			return nil
		}
		if time.Since(lastChange) > stallTimeout {
			return fmt.Errorf("no message was finished for %s, with %+v in the queue", stallTimeout, live)
		}
	}
}

// redrive moves dead letters back to the inbox, as an operator would, until all queues are empty.
func (r *run) redrive(ctx context.Context) error {
	var moveErr error
	err := r.await(ctx, func(live, dead queue) bool {
		if !dead.isEmpty() {
			in := &sqs.StartMessageMoveTaskInput{SourceArn: &dead.arn, DestinationArn: &live.arn}
			_, moveErr = r.queues.StartMessageMoveTask(ctx, in)
		}
		return moveErr != nil || live.isEmpty() && dead.isEmpty()
	})
	return cmp.Or(err, moveErr)
}
