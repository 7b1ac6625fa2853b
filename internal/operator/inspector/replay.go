package inspector

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"time"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/replay"
	"example.com/hookgate/internal/store/history"
)

// A replayForm has the options that a replay form offers. Only a stack that forwards has options.
type replayForm struct {
	Forwards     bool
	Destinations []string
	Selected     string // The destination that is selected initially.
}

func (s *Server) newReplayForm(ctx context.Context) replayForm {
	if !s.Stack.Forwards() {
		return replayForm{}
	}
	document, err := apps.Load(ctx, s.Stack)
	if err != nil { // The user can still replay to every destination.
		return replayForm{Forwards: true}
	}
	return replayForm{Forwards: true, Destinations: document.Names()}
}

func (s *Server) parseReplayForm(r *http.Request) (replay.Options, error) {
	options := replay.Options{
		Destination: r.PostFormValue("destination"),
		AsNew:       r.PostFormValue("as-new") != "",
		PerSecond:   replay.DefaultRate,
	}
	if err := options.Validate(r.Context(), s.Stack); err != nil {
		return options, requestError{http.StatusBadRequest, err}
	}
	return options, nil
}

func (s *Server) replayEvent(w http.ResponseWriter, r *http.Request, record *history.Record) error {
	options, err := s.parseReplayForm(r)
	if err != nil {
		return err
	}
	if err := replay.NewBatch(record.Summary).Run(r.Context(), s.Stack, options, nil); err != nil {
		return err
	}
	http.Redirect(w, r, "/events/"+record.Key()+"?queued", http.StatusSeeOther)
	return nil
}

// confirmReplay shows how many events match the filter, and remembers them as a job. Exactly those
// events are replayed, and only once, even if the form is submitted several times.
func (s *Server) confirmReplay(w http.ResponseWriter, r *http.Request) error {
	if isCrossOrigin(r) { // Another page could otherwise create jobs until the user's job is forgotten.
		return requestError{http.StatusForbidden, errors.New("this came from another origin: start a replay from the list of events")}
	}
	filter := extractFilter(r)
	query, err := s.newSearch(filter)
	if err != nil {
		return err
	}
	const noLimit = 0
	events, _, err := query.Newest(r.Context(), noLimit)
	if err != nil {
		return err
	}
	if len(events) == 0 {
		return requestError{http.StatusNotFound, errors.New("no event matches, so there is nothing to replay")}
	}
	return s.showReplay(w, r, s.replays.add(filter, replay.NewBatch(events...)))
}

// withJob returns a handler that looks up the job in the request's path and then calls handle.
func (s *Server) withJob(handle func(http.ResponseWriter, *http.Request, *replayJob) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		job, err := s.replays.find(r.PathValue("id"))
		if err != nil {
			return err
		}
		return handle(w, r, job)
	}
}

func (s *Server) startReplay(w http.ResponseWriter, r *http.Request, job *replayJob) error {
	options, err := s.parseReplayForm(r)
	if err != nil {
		return err
	}
	s.replays.start(s.ctx, job, func(ctx context.Context) error { return job.batch.Run(ctx, s.Stack, options, nil) })
	http.Redirect(w, r, "/replays/"+job.id, http.StatusSeeOther)
	return nil
}

func (s *Server) stopReplay(w http.ResponseWriter, r *http.Request, job *replayJob) error {
	s.replays.stop(job)
	http.Redirect(w, r, "/replays/"+job.id, http.StatusSeeOther)
	return nil
}

type replayPage struct {
	jobStatus
	ID            string
	Queued, Count int
	First, Last   time.Time
	Filter        url.Values
	ReplayForm    replayForm
	ListLink      string
	ResumeLink    string // Empty unless the job ended before every event was queued.
}

func (s *Server) showReplay(w http.ResponseWriter, r *http.Request, job *replayJob) error {
	status := s.replays.statusOf(job) // Read the status first, so that an ended job's count is final.
	events := job.batch.Events
	page := replayPage{
		jobStatus: status, ID: job.id, Queued: job.batch.Queued(), Count: len(events),
		First: events[0].ReceivedAt, Last: events[len(events)-1].ReceivedAt,
		Filter: job.filter, ListLink: link("/", job.filter),
	}
	if !status.Started {
		page.ReplayForm = s.newReplayForm(r.Context())
		page.ReplayForm.Selected = job.filter.Get("destination")
	}
	since, until, isIncomplete := job.batch.Remaining()
	if status.Ended && isIncomplete {
		filter := maps.Clone(job.filter)
		filter.Set("since", since)
		filter.Set("until", until)
		page.ResumeLink = link("/replay", filter)
	}
	return s.render(w, http.StatusOK, "replay", layout{Title: "Replay", Section: "events", Page: page})
}
