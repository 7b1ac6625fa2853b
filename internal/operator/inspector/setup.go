package inspector

import (
	"context"
	"errors"
	"net/http"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/doctor"
	"example.com/hookgate/internal/operator/stack"
)

// A setupPage has listings instead of the stored documents, so the template cannot reach a key.
type setupPage struct {
	Sources      []stack.Listing
	Destinations []apps.Listing
	Findings     []doctor.Finding
	CalledURLs   bool // The findings include a request to each source's URL.
	Notices      []string
}

// showSetup shows the sources, the destinations and the doctor's findings. The doctor calls the
// sources' URLs only for a POST, because each call is logged as a refusal.
func (s *Server) showSetup(w http.ResponseWriter, r *http.Request) (err error) {
	current := s.Stack.Current()
	page := setupPage{CalledURLs: r.Method == http.MethodPost}
	if document, err := sources.Load(r.Context(), current.Sources); err == nil { // The doctor reports any error.
		for _, name := range document.Names() {
			page.Sources = append(page.Sources, current.DescribeSource(document, name))
		}
	}
	if page.Destinations, err = apps.List(r.Context(), current); err != nil {
		page.Notices = append(page.Notices, "The destinations cannot be shown: "+err.Error()+".")
	}
	if page.CalledURLs {
		page.Findings = doctor.Check(r.Context(), current, nil)
	} else {
		page.Findings = doctor.CheckReadOnly(r.Context(), current)
	}
	return s.render(w, http.StatusOK, "setup", layout{Title: "Sources and destinations", Section: "setup", Page: page})
}

// changeDestination returns a handler for [apps.Pause] or [apps.Resume]. The handler responds when
// the change is complete, which can take minutes on AWS. Leaving the page does not cancel the change.
func (s *Server) changeDestination(change func(context.Context, *stack.Stack, string, companion.Report) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		current := s.Stack.Current()
		document, err := apps.Load(r.Context(), current)
		if err != nil {
			return err
		}
		name := r.PathValue("name")
		if document.List().Named(name) == nil {
			return requestError{http.StatusNotFound, errors.New("there is no destination of that name: it may have been removed")}
		}
		if err := change(s.ctx, current, name, nil); err != nil {
			return err
		}
		http.Redirect(w, r, "/setup#backlogs", http.StatusSeeOther)
		return nil
	}
}
