package inspector

import (
	"cmp"
	"net/http"

	"example.com/hookgate/internal/operator/explain"
	"example.com/hookgate/internal/operator/refusals"
	"example.com/hookgate/internal/operator/search"
)

type refusalsPage struct {
	Source, Since string
	Refusals      []refusals.Refusal
	HasMore       bool
	Explanation   func(requestID string) *explain.Explanation // See [Config].
}

func (s *Server) showRefusals(w http.ResponseWriter, r *http.Request) error {
	params := extractFilter(r)
	page := refusalsPage{Source: params.Get("source"), Since: cmp.Or(params.Get("since"), "24h"), Explanation: s.Explanation}
	filter, err := search.Form{Sources: splitNames(page.Source), Since: page.Since}.Filter()
	if err != nil {
		return requestError{http.StatusBadRequest, err}
	}
	query := refusals.Query{Sources: filter.Sources, Since: filter.Since, Limit: pageSize}
	if page.Refusals, page.HasMore, err = refusals.Newest(r.Context(), s.Stack, query); err != nil {
		return err
	}
	return s.render(w, http.StatusOK, "refusals", layout{Title: "Refusals", Section: "refusals", Page: page})
}
