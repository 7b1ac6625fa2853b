package inspector

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
)

//go:embed pages static
var files embed.FS

// templates parses the pages once. Use line or lines for any text from a request: they escape the
// control characters that could hide or reorder text. HTML escaping is done by html/template.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"line":      printable.Line,
		"lines":     func(text string) string { return printable.Lines(strings.ReplaceAll(text, "\r\n", "\n")) },
		"shortTime": func(t time.Time) string { return t.Local().Format("Jan 2 15:04:05") },
		"exactTime": func(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }, // Filters accept this.
		"join":      strings.Join,
	}).ParseFS(files, "pages/*.html"))
})

// A layout is the data of every template. layout.html reads all the fields except Page.
type layout struct {
	Title, Section string
	Stack          *stack.Stack
	Page           any
}

func (s *Server) render(w http.ResponseWriter, status int, name string, data layout) error {
	data.Stack = s.Stack.Current()
	var page bytes.Buffer
	if err := templates().ExecuteTemplate(&page, name+".html", data); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // A write error means that the client disconnected.
	return nil
}

// A requestError is caused by the browser's request, and has a 4xx status. Any other error is
// treated as a failure of the stack, and gets the status 502.
type requestError struct {
	status int
	error
}

func (s *Server) renderError(w http.ResponseWriter, err error) {
	isLocalStackDown := errors.Is(err, stack.ErrNotRunning) || s.Stack.Local && errors.Is(err, syscall.ECONNREFUSED)
	if isLocalStackDown {
		err = errors.New(`the local stack has stopped: start it with "make run", and reload this page or open the link that it prints`)
	}
	status := http.StatusBadGateway
	if requestErr, ok := errors.AsType[requestError](err); ok {
		status = requestErr.status
	}
	message := err.Error()
	if err := s.render(w, status, "error", layout{Title: "That did not work", Page: message}); err != nil {
		http.Error(w, message, status)
	}
}

func link(path string, query url.Values) string {
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}
