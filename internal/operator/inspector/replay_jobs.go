package inspector

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"example.com/hookgate/internal/operator/replay"
)

// maxJobs limits how many replay jobs are remembered. A running job is never forgotten.
const maxJobs = 10

// A replayJob is a replay of many events, which the user first confirms and can then stop.
type replayJob struct {
	id     string
	filter url.Values    // The filter that selected the events.
	batch  *replay.Batch // The events that matched when the confirmation page was shown.

	// replayJobs.mu guards these fields.
	status jobStatus
	cancel context.CancelFunc // Nil until the job starts.
}

type jobStatus struct {
	Started, Ended bool
	Err            error // Nil if the job completed or was stopped.
}

// replayJobs keeps the server's recent jobs in memory, and runs them in the background.
type replayJobs struct {
	mu      sync.Mutex
	jobs    []*replayJob
	running sync.WaitGroup
}

// add creates a job that has not started. At the limit, it forgets the oldest job that is not running.
func (r *replayJobs) add(filter url.Values, batch *replay.Batch) *replayJob {
	r.mu.Lock()
	defer r.mu.Unlock()
	oldestIdle := slices.IndexFunc(r.jobs, func(job *replayJob) bool { return !job.status.Started || job.status.Ended })
	if len(r.jobs) >= maxJobs && oldestIdle >= 0 {
		r.jobs = slices.Delete(r.jobs, oldestIdle, oldestIdle+1)
	}
	job := &replayJob{id: rand.Text(), filter: filter, batch: batch}
	r.jobs = append(r.jobs, job)
	return job
}

func (r *replayJobs) find(id string) (*replayJob, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, job := range r.jobs {
		if job.id == id {
			return job, nil
		}
	}
	return nil, requestError{http.StatusNotFound, errors.New("that replay is forgotten: count the events again, from the list")}
}

// start calls run in the background. It does nothing if the job was started before.
func (r *replayJobs) start(ctx context.Context, job *replayJob, run func(context.Context) error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if job.status.Started {
		return
	}
	job.status.Started = true
	ctx, job.cancel = context.WithCancel(ctx)
	r.running.Go(func() {
		defer r.stop(job) // This releases the context.
		err := run(ctx)
		r.mu.Lock()
		defer r.mu.Unlock()
		job.status.Ended = true
		if !errors.Is(err, context.Canceled) {
			job.status.Err = err
		}
	})
}

func (r *replayJobs) stop(job *replayJob) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if job.status.Started {
		job.cancel()
	}
}

func (r *replayJobs) statusOf(job *replayJob) jobStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	return job.status
}
