package event

// A Reply is an HTTP response for a sender that is waiting for one.
type Reply struct {
	// Status is 200 if it is zero. After a 2xx the event is done. After any other status, the event
	// runs again when the sender retries. A redirect is not allowed.
	Status int `json:"status,omitempty"`
	// Headers may have names in any letter case. Set-Cookie, hop-by-hop headers and
	// those that start with X-Amzn- do not reach the sender.
	Headers map[string]string `json:"headers,omitempty"`
	// Body has at most 1 MiB.
	Body []byte `json:"bodyBase64,omitempty"`
}

// A Replier says which destination or function produces the [Reply] to an event.
type Replier struct {
	// Destination is a destination's name, or empty if the Go reply function produces the Reply.
	Destination string `json:"destination,omitempty"`
}
