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
	Refusals      []explainedRefusal
	HasMore       bool
}

type explainedRefusal struct {
	refusals.Refusal
	Explanation *explain.Explanation
}

func (s *Server) showRefusals(w http.ResponseWriter, r *http.Request) error {
	params := extractFilter(r)
	page := refusalsPage{Source: params.Get("source"), Since: cmp.Or(params.Get("since"), "24h")}
	filter, err := search.Form{Sources: splitNames(page.Source), Since: page.Since}.Filter()
	if err != nil {
		return requestError{http.StatusBadRequest, err}
	}
	query := refusals.Query{Sources: filter.Sources, Since: filter.Since, Limit: pageSize}
	found, hasMore, err := refusals.Newest(r.Context(), s.Stack, query)
	if err != nil {
		return err
	}
	for _, refusal := range found {
		explained := explainedRefusal{Refusal: refusal}
		if s.Explanation != nil {
			explained.Explanation = s.Explanation(refusal.RequestID)
		}
		page.Refusals = append(page.Refusals, explained)
	}
	page.HasMore = hasMore
	return s.render(w, http.StatusOK, "refusals", layout{Title: "Refusals", Section: "refusals", Page: page})
}
