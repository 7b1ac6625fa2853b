package forward

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/internal/platform/urlquery"
)

// ErrMalformed means that a function's output is not a valid function URL response.
var ErrMalformed = errors.New("the Lambda function's answer is malformed")

// encodeURLEvent converts r to the event that a function URL would pass, in payload format 2.0.
func encodeURLEvent(r *http.Request, now time.Time) ([]byte, error) {
	if r.ContentLength > invoke.MaxPayload {
		return nil, errTooBig
	}
	body := make([]byte, r.ContentLength)
	if _, err := io.ReadFull(r.Body, body); err != nil {
		return nil, err
	}
	e := events.APIGatewayV2HTTPRequest{
		Version:               "2.0",
		RouteKey:              "$default",
		RawPath:               r.URL.EscapedPath(),
		RawQueryString:        r.URL.RawQuery,
		QueryStringParameters: queryParameters(r.URL.RawQuery),
		Headers:               eventHeaders(r),
		Cookies:               cookies(r.Header),
		RequestContext:        requestContext(r, now),
		IsBase64Encoded:       !isText(r.Header) || !utf8.Valid(body),
	}
	if e.IsBase64Encoded {
		e.Body = base64.StdEncoding.EncodeToString(body)
	} else {
		e.Body = string(body)
	}

	var payload bytes.Buffer
	encoder := json.NewEncoder(&payload)
	encoder.SetEscapeHTML(false) // Escaping could make a body six times as long.
	err := encoder.Encode(e)
	return payload.Bytes(), err
}

func requestContext(r *http.Request, now time.Time) events.APIGatewayV2HTTPRequestContext {
	urlID, _, _ := strings.Cut(r.URL.Host, ".")
	return events.APIGatewayV2HTTPRequestContext{
		AccountID:    "anonymous",
		APIID:        urlID,
		DomainName:   r.URL.Host,
		DomainPrefix: urlID,
		RequestID:    rand.Text(),
		RouteKey:     "$default",
		Stage:        "$default",
		Time:         now.UTC().Format("02/Jan/2006:15:04:05 -0700"),
		TimeEpoch:    now.UnixMilli(),
		HTTP: events.APIGatewayV2HTTPRequestContextHTTPDescription{
			Method:    r.Method,
			Path:      r.URL.Path,
			Protocol:  "HTTP/1.1",
			UserAgent: r.UserAgent(),
			// Event parsers require an address. A loopback one would open an app's local-only routes.
			SourceIP: "192.0.2.1",
		},
	}
}

func eventHeaders(r *http.Request) map[string]string {
	headers := make(map[string]string, len(r.Header)+4)
	for name, values := range r.Header {
		headers[strings.ToLower(name)] = strings.Join(values, ",")
	}
	headers["host"] = r.URL.Host
	headers["content-length"] = strconv.FormatInt(r.ContentLength, 10)
	headers["x-forwarded-proto"] = "https"
	headers["x-forwarded-port"] = "443"
	return headers
}

func cookies(header http.Header) (list []string) {
	for cookie := range strings.SplitSeq(header.Get("Cookie"), ";") {
		trimmed := strings.TrimSpace(cookie)
		if trimmed != "" {
			list = append(list, trimmed)
		}
	}
	return list
}

// queryParameters decodes a query, and joins a repeated name's values with commas.
func queryParameters(query string) map[string]string {
	parameters := map[string]string{}
	for name, value := range urlquery.Fields(query) {
		if earlier, ok := parameters[name]; ok {
			value = earlier + "," + value
		}
		parameters[name] = value
	}
	return parameters
}

// isText reports whether a function URL passes such a body without base64.
func isText(header http.Header) bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(header.Get("Content-Type")), ";")
	otherTextTypes := []string{"application/json", "application/xml", "application/javascript"}
	textual := strings.HasPrefix(mediaType, "text/") || slices.Contains(otherTextTypes, strings.TrimSpace(mediaType))
	return textual && header.Get("Content-Encoding") == ""
}

// decodeURLResponse converts a function's output to the response that a function URL would send.
func decodeURLResponse(output []byte) (*http.Response, error) {
	if len(output) > 0 && !json.Valid(output) {
		return nil, fmt.Errorf("%w: it is not JSON", ErrMalformed)
	}
	var fields map[string]json.RawMessage // Unlike a struct, a map is case-sensitive.
	err := json.Unmarshal(output, &fields)
	if err != nil || fields["statusCode"] == nil {
		return newResponse(http.StatusOK, http.Header{}, output), nil
	}

	status, err := strconv.Atoi(textOf(fields["statusCode"]))
	if err != nil || status < 200 || status > 599 {
		return nil, fmt.Errorf("%w: statusCode must be 200 to 599", ErrMalformed)
	}
	header, err := responseHeader(fields["headers"], fields["cookies"])
	if err != nil {
		return nil, err
	}
	body := []byte(textOf(fields["body"]))
	if textOf(fields["isBase64Encoded"]) == "true" {
		body, err = base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(body, "=\r\n"))
		if err != nil {
			return nil, fmt.Errorf("%w: isBase64Encoded is true, and body is not base64", ErrMalformed)
		}
	}
	return newResponse(status, header, body), nil
}

func responseHeader(headersJSON, cookiesJSON json.RawMessage) (http.Header, error) {
	var headers map[string]json.RawMessage
	if headersJSON != nil && json.Unmarshal(headersJSON, &headers) != nil {
		return nil, fmt.Errorf("%w: headers must be an object", ErrMalformed)
	}
	var setCookies []string
	if cookiesJSON != nil && json.Unmarshal(cookiesJSON, &setCookies) != nil {
		return nil, fmt.Errorf("%w: cookies must be a list of texts", ErrMalformed)
	}
	header := http.Header{}
	for name, value := range headers {
		header.Add(name, textOf(value))
	}
	for _, cookie := range setCookies {
		header.Add("Set-Cookie", cookie)
	}
	return header, nil
}

// textOf returns a JSON string's text, "" for null, and any other value as JSON.
func textOf(value json.RawMessage) string {
	var text string
	if err := json.Unmarshal(value, &text); err != nil {
		return string(value)
	}
	return text
}

func newResponse(status int, header http.Header, body []byte) *http.Response {
	if header.Get("Content-Type") == "" {
		header.Set("Content-Type", "application/json")
	}
	header.Set("Content-Length", strconv.Itoa(len(body)))
	reader := io.NopCloser(bytes.NewReader(body))
	return &http.Response{StatusCode: status, Header: header, ContentLength: int64(len(body)), Body: reader}
}
