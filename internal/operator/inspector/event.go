package inspector

import (
	"bytes"
	"encoding/hex"
	"errors"
	"mime"
	"net/http"
	"strings"
	"unicode/utf8"

	"example.com/hookgate/internal/platform/pretty"
	"example.com/hookgate/internal/platform/urlquery"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// These limits keep the page of a large event small.
const (
	maxTextBytes = 64 << 10
	maxHexBytes  = 4 << 10
)

type eventPage struct {
	*history.Record
	Body         bodyView
	BodyErr      error // Why the body could not be read.
	ReplayForm   replayForm
	ReplayQueued bool
}

// withRecord returns a handler that looks up the event in the request's path and then calls handle.
func (s *Server) withRecord(handle func(http.ResponseWriter, *http.Request, *history.Record) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		table, err := s.Stack.History()
		if err != nil {
			return err
		}
		record, err := table.ByKey(r.Context(), r.PathValue("key"))
		if err != nil {
			return err
		}
		if record == nil {
			return requestError{http.StatusNotFound, errors.New("the history has no such event: it may have expired")}
		}
		return handle(w, r, record)
	}
}

func (s *Server) showEvent(w http.ResponseWriter, r *http.Request, record *history.Record) error {
	page := eventPage{Record: record, ReplayQueued: r.URL.Query().Has("queued")}
	if !r.URL.Query().Has("brief") { // live.js polls with ?brief, and needs only the parts that change.
		e, err := s.Stack.OpenEvent(r.Context(), record.Envelope)
		page.Body, page.BodyErr = newBodyView(e), err
		page.ReplayForm = s.newReplayForm(r.Context())
	}
	return s.render(w, http.StatusOK, "event", layout{Title: record.ID, Section: "events", Page: page})
}

// downloadBody sends the exact bytes as an attachment, so that the browser never renders or runs them.
func (s *Server) downloadBody(w http.ResponseWriter, r *http.Request, record *history.Record) error {
	e, err := s.Stack.OpenEvent(r.Context(), record.Envelope)
	if err != nil {
		return err
	}
	disposition := mime.FormatMediaType("attachment", map[string]string{"filename": record.Ref + ".body"})
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", disposition)
	_, _ = w.Write(e.Body) // A write error means that the client disconnected.
	return nil
}

// A bodyView is an event's body, prepared for display.
type bodyView struct {
	Kind      string // "binary", "JSON", "form" or "text".
	Size      int
	Tokens    []pretty.Token
	Fields    [][2]string // The names and values of a form, which are shown instead of Tokens.
	Truncated bool
}

func newBodyView(e event.Event) bodyView {
	size := len(e.Body)
	if !utf8.Valid(e.Body) || bytes.ContainsRune(e.Body, 0) {
		dump := hex.Dump(e.Body[:min(size, maxHexBytes)])
		return bodyView{Kind: "binary", Size: size, Tokens: []pretty.Token{{Text: dump}}, Truncated: size > maxHexBytes}
	}
	tokens, truncated := pretty.JSON(e.Body, maxTextBytes)
	if tokens != nil {
		return bodyView{Kind: "JSON", Size: size, Tokens: tokens, Truncated: truncated}
	}

	text := strings.ToValidUTF8(string(e.Body[:min(size, maxTextBytes)]), "")
	view := bodyView{Kind: "text", Size: size, Tokens: []pretty.Token{{Text: text}}, Truncated: size > maxTextBytes}
	if strings.Contains(strings.ToLower(e.Headers["content-type"]), "urlencoded") && text != "" {
		view.Kind = "form"
		for field := range strings.SplitSeq(text, "&") { // Every field is shown in order, even an empty field.
			name, value, _ := strings.Cut(field, "=")
			view.Fields = append(view.Fields, [2]string{urlquery.Unescape(name), urlquery.Unescape(value)})
		}
	}
	return view
}
