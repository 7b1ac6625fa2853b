package inspector

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/store/history"
)

const (
	pageSize = 50
	// maxChartEvents limits how many events one page reads for its chart.
	maxChartEvents = 500
	// searchTimeout ends a search that finds few matches in a long history.
	searchTimeout = 10 * time.Second
)

type listPage struct {
	Filter                url.Values
	Statuses              []history.Status
	Sources, Destinations []string // The names that the filter form suggests.
	Events                []history.Summary
	Chart                 *chart
	Notices               []string
	// A link is empty if it does not apply to this page.
	OlderLink, NewestLink, ReplayLink, ChangesLink string
}

func (s *Server) showList(w http.ResponseWriter, r *http.Request) error {
	page := listPage{Filter: extractFilter(r), Statuses: history.Statuses}
	// The list must work for a user who has no permission to read the sources.
	if document, err := sources.Load(r.Context(), s.Stack.Sources); err == nil {
		page.Sources = document.Names()
	}
	page.Destinations = s.newReplayForm(r.Context()).Destinations
	status := http.StatusOK
	err := s.loadEvents(r.Context(), &page, r.URL.Query().Get("before"))
	if _, ok := errors.AsType[requestError](err); ok {
		status = http.StatusBadRequest
		page.Notices = []string{"The filter's " + err.Error() + "."}
	} else if err != nil {
		return err
	}
	return s.render(w, status, "list", layout{Title: "Events", Section: "events", Page: page})
}

// loadEvents fills in the page's events, chart and links. before is the cursor at which the previous
// page ended, or empty for the first page. An invalid filter returns a [requestError].
func (s *Server) loadEvents(ctx context.Context, page *listPage, before string) error {
	query, err := s.newSearch(page.Filter)
	if err != nil {
		return err
	}
	var scanned int
	query.Progress = func(count int) { scanned = count }
	query.Warn = func(err error) { page.Notices = append(page.Notices, "Warning: "+err.Error()+".") }
	if err := s.Stack.CheckRecording(); err != nil {
		query.Warn(err)
	}
	if cursor, ok := history.ParseCursor(before); ok {
		query.Before = cursor
		page.NewestLink = link("/", page.Filter)
	} else {
		page.ChangesLink = link("/changes", page.Filter)
	}

	limit := maxChartEvents
	if query.Text != "" || query.Destination != "" { // These filters cost an extra read per event.
		limit = pageSize + 1
	}
	ctx, cancel := context.WithTimeout(ctx, searchTimeout)
	defer cancel()
	events, hasMore, err := query.Newest(ctx, limit)
	if err != nil {
		if ctx.Err() == nil {
			return err
		}
		const notice = "The search stopped after %s and the newest %d events. Set Since and Until to look further back."
		page.Notices = append(page.Notices, fmt.Sprintf(notice, searchTimeout, scanned))
	}
	if len(events) == 0 {
		return nil
	}

	page.Events = events[:min(pageSize, len(events))]
	page.Chart = newChart(events)
	page.Chart.HasOlder = hasMore
	page.ReplayLink = link("/replay", page.Filter)
	if len(events) > pageSize || hasMore {
		older := maps.Clone(page.Filter)
		older.Set("before", page.Events[len(page.Events)-1].Cursor().String())
		page.OlderLink = link("/", older)
	}
	return nil
}

// streamChanges sends a server-sent event whenever live.js should reload the list.
func (s *Server) streamChanges(w http.ResponseWriter, r *http.Request) error {
	filter := extractFilter(r)
	filter.Del("status")      // The list also changes when an event leaves the filtered status.
	filter.Del("destination") // This filter would cost an extra read per change.
	query, err := s.newSearch(filter)
	if err != nil {
		return err
	}
	watch, err := query.Watch(r.Context())
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/event-stream")
	notify := func(history.Change) error {
		fmt.Fprint(w, "data: changed\n\n")
		return http.NewResponseController(w).Flush()
	}
	// Notify immediately, because events may have arrived since the page was rendered.
	if err := notify(history.Change{}); err == nil {
		_ = watch.Run(r.Context(), notify) // Run returns when the browser disconnects.
	}
	return nil
}

// extractFilter returns the request's non-empty filter parameters, which are named like the CLI's flags.
func extractFilter(r *http.Request) url.Values {
	query := r.URL.Query()
	filter := url.Values{}
	for _, name := range []string{"search", "source", "type", "status", "destination", "since", "until"} {
		value := strings.TrimSpace(strings.Join(query[name], ","))
		if name == "status" || name == "destination" {
			value = strings.ToLower(value)
		}
		if value != "" {
			filter.Set(name, value)
		}
	}
	return filter
}

// newSearch returns a search of the history. An invalid filter returns a [requestError].
func (s *Server) newSearch(filter url.Values) (query search.Search, err error) {
	form := search.Form{
		Sources: splitNames(filter.Get("source")), Destination: filter.Get("destination"), Type: filter.Get("type"),
		Status: filter.Get("status"), Since: filter.Get("since"), Until: filter.Get("until"), Text: filter.Get("search"),
	}
	query = search.Search{Open: s.Stack.OpenEvent, Progress: func(int) {}, Warn: func(error) {}}
	if query.Filter, err = form.Filter(); err != nil {
		return query, requestError{http.StatusBadRequest, err}
	}
	query.History, err = s.Stack.History()
	return query, err
}

func splitNames(list string) []string { return strings.Fields(strings.ReplaceAll(list, ",", " ")) }
