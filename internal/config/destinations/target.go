package destinations

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/platform/weburl"
)

// configureTarget parses the url field, which is a URL or a Lambda function's ARN.
func (d *Destination) configureTarget() (err error) {
	if !d.Spec.IsFunction() {
		d.URL, err = parseURL(d.Spec.URL)
		return err
	}
	if d.Function, err = ParseFunction(d.Spec.URL); err != nil {
		return err
	}
	// The function's event shows this host. net/http refuses the scheme, so nothing connects to it.
	d.URL = &url.URL{Scheme: "lambda", Host: "hookgate.lambda-url." + d.Function.Region + ".on.aws", Path: "/"}
	return nil
}

// Address returns a function's ARN, or else the URL without its query and user, which may be secret.
func (d *Destination) Address() string {
	if d.Function != nil {
		return d.Function.ARN
	}
	return (&url.URL{Scheme: d.URL.Scheme, Host: d.URL.Host, Path: d.URL.Path}).String()
}

func parseURL(text string) (*url.URL, error) {
	text = strings.TrimSpace(text)
	u, err := url.Parse(text)
	switch {
	case err != nil || !isWellFormed(u) || strings.Contains(u.RawQuery, " "):
		return nil, errors.New("url must look like https://app.example/webhooks")
	case printable.Line(text) != text:
		return nil, errors.New("url has an invisible character: type it again")
	case !isValidPort(u.Port()):
		return nil, errors.New("url has a port that is not 1 to 65535")
	case u.Scheme == "http" && !IsLoopback(u):
		return nil, errors.New("url must be https, unless its host is localhost, a name that ends in .localhost, 127.0.0.1 or [::1]")
	}
	return u, nil
}

func isWellFormed(u *url.URL) bool { return weburl.IsHTTP(u) && u.Hostname() != "" && u.Fragment == "" }

func isValidPort(port string) bool {
	n, err := strconv.ParseUint(port, 10, 16)
	return port == "" || (err == nil && n > 0)
}

// IsLoopback reports whether u's host is the caller's own machine.
func IsLoopback(u *url.URL) bool { return weburl.IsLoopback(u.Hostname()) || IsLocalhost(u.Hostname()) }

// IsLocalhost reports whether host is localhost or a subdomain of it. RFC 6761 reserves these
// names for loopback, so they must never be looked up in DNS.
func IsLocalhost(host string) bool {
	name := strings.ToLower(strings.TrimSuffix(host, "."))
	return name == "localhost" || strings.HasSuffix(name, ".localhost")
}

// CheckNewURL refuses a URL whose host ends in a colon, which happens when $PORT is unset. It is only
// for new input: a stored URL of that form is still accepted, and uses the default port.
func CheckNewURL(text string) error {
	u, err := url.Parse(strings.TrimSpace(text))
	if err == nil && strings.HasSuffix(u.Host, ":") {
		return errors.New("the URL has no port after its colon: give the port, or remove the colon")
	}
	return nil
}

// A Function is a Lambda function that a destination's url names.
type Function struct{ ARN, Region, Account string }

// functionARN is compiled on first use, to keep it out of a cold start.
var functionARN = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^arn:aws[a-z-]*:lambda:([a-z]+(?:-[a-z]+)+-\d+):(\d{12}):function:[\w-]+(?::[\w-]+)?$`)
})

// ParseFunction reads a function's ARN.
func ParseFunction(text string) (*Function, error) {
	// $LATEST is the default version, and a resource policy cannot name it.
	arn := strings.TrimSuffix(strings.TrimSpace(text), ":$LATEST")
	parts := functionARN().FindStringSubmatch(arn)
	if parts == nil {
		return nil, errors.New("url is an ARN, so it must look like arn:aws:lambda:us-east-1:123456789012:function:name, with an optional :alias or :version")
	}
	return &Function{ARN: arn, Region: parts[1], Account: parts[2]}, nil
}

// IsFunction reports whether url is meant as a Lambda function's ARN.
func (s Spec) IsFunction() bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimSpace(s.URL)), "arn:")
}

// PermissionCommand returns the AWS CLI command that lets a role invoke the function. If the role's
// ARN is empty, the command has a placeholder.
func (f *Function) PermissionCommand(role string) string {
	statementID := path.Base(role) // unique to the role, so that two stacks can call one function
	if role == "" {
		statementID = "hookgate"
	}
	return fmt.Sprintf("aws lambda add-permission --region %s --function-name %s --statement-id %s "+
		"--action lambda:InvokeFunction --principal %s", f.Region, f.ARN, statementID, cmp.Or(role, "WORKER_ROLE_ARN"))
}
