package inspector

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// An authenticator accepts requests only from a browser that has opened the inspector's link.
// Listening on loopback is not enough protection: any website can make the browser send requests
// to loopback, and the inspector can replay events such as payments.
type authenticator struct {
	linkToken  string // The secret in the link.
	session    string // The secret in the cookie.
	cookieName string // The name includes the port, because browsers share cookies between ports.
	hosts      []string
}

func newAuthenticator(port int) authenticator {
	return authenticator{
		linkToken: rand.Text(), session: rand.Text(), cookieName: fmt.Sprint("hookgate-", port),
		hosts: []string{fmt.Sprint("127.0.0.1:", port), fmt.Sprint("localhost:", port)},
	}
}

// securityHeaders are strict because the pages show text that an attacker may have sent.
var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
		"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Referrer-Policy":              "same-origin",
	"X-Content-Type-Options":       "nosniff",
	"Cache-Control":                "no-store",
}

// protect returns a handler that calls next only for an authenticated request.
func (a authenticator) protect(next http.Handler) http.HandlerFunc {
	origins := http.NewCrossOriginProtection()
	return func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		cookie, _ := r.Cookie(a.cookieName)
		switch {
		case !slices.Contains(a.hosts, r.Host): // This check prevents DNS rebinding.
			http.Error(w, "The inspector answers only as "+a.hosts[0]+".", http.StatusForbidden)
		case origins.Check(r) != nil:
			http.Error(w, "Only the inspector's own pages may do that, and this came from another origin.", http.StatusForbidden)
		case r.Method == http.MethodGet && r.URL.Path == "/" && matchesSecret(r.URL.Query().Get("token"), a.linkToken):
			a.startSession(w, r)
		case cookie == nil || !matchesSecret(cookie.Value, a.session):
			http.Error(w, `Open the link that "make run" or "hookgate ui" printed. It is new at each start.`, http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	}
}

// isCrossOrigin protects a GET that changes the inspector's state. [http.CrossOriginProtection]
// allows every GET, and a page on another port of this machine can send one with the cookie.
func isCrossOrigin(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	if site != "" {
		return site != "same-origin" && site != "none"
	}
	origin := cmp.Or(r.Header.Get("Origin"), r.Referer()) // Older browsers send only these headers.
	return origin != "" && !strings.HasPrefix(origin+"/", "http://"+r.Host+"/")
}

// startSession sets the session cookie, and redirects to remove the token from the address bar.
func (a authenticator) startSession(w http.ResponseWriter, r *http.Request) {
	cookie := &http.Cookie{Name: a.cookieName, Value: a.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode}
	http.SetCookie(w, cookie)
	query := r.URL.Query()
	query.Del("token")
	// If the link was clicked on another site, such as a web terminal, the browser would follow a
	// redirect without the strict cookie. A refresh is a same-site request, and includes the cookie.
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		w.Header().Set("Refresh", "0; url="+link("/", query))
		return
	}
	http.Redirect(w, r, link("/", query), http.StatusSeeOther)
}

func matchesSecret(given, secret string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1
}
