package verify

import "slices"

// Values holds a request's values for a list of selectors.
type Values struct {
	selectors []Place
	texts     []string // one for each selector
}

// At returns the value for a selector. It returns "" if the selector was not read, or if the value is
// absent or is neither a string nor a number. A number keeps its digits unchanged.
func (v Values) At(selector Place) string {
	i := slices.Index(v.selectors, selector)
	if i >= 0 {
		return v.texts[i]
	}
	return ""
}

// Type returns the event type: the value of the first selector that has one. It returns "" if that
// value is longer than 200 bytes.
func (v Values) Type(selectors ...Place) string {
	eventType := v.first(selectors...)
	if len(eventType) > maxEventTypeBytes {
		return ""
	}
	return eventType
}

// first returns the value of the first selector that has one, or "".
func (v Values) first(selectors ...Place) string {
	for _, selector := range selectors {
		value := v.At(selector)
		if value != "" {
			return value
		}
	}
	return ""
}

// Reading returns a copy of v that also reads the selectors into [Result.Values] once a key has
// matched. All JSON selectors, including a recipe's, share one pass over the body.
func (v *Verifier) Reading(selectors ...Place) *Verifier {
	reading := *v
	reading.finder = v.finder.withSelectors(selectors...)
	return &reading
}

// A valueFinder reads a fixed list of selectors from requests.
type valueFinder struct {
	selectors []Place
	paths     []jsonPath               // the paths of the JSON selectors
	payload   func(body []byte) []byte // see [compiledScheme.payload]
}

// withSelectors returns a copy of f that also reads the given selectors.
func (f valueFinder) withSelectors(selectors ...Place) valueFinder {
	f.selectors = slices.Clone(f.selectors)
	f.paths = slices.Clone(f.paths)
	for _, selector := range selectors {
		if selector == "" || slices.Contains(f.selectors, selector) {
			continue
		}
		if selector.inJSON() {
			f.paths = append(f.paths, jsonPath{names: selector.path(), index: len(f.selectors)})
		}
		f.selectors = append(f.selectors, selector)
	}
	return f
}

func (f valueFinder) find(r Request) Values {
	texts := make([]string, len(f.selectors))
	if len(f.paths) > 0 {
		if f.payload != nil {
			r.Body = f.payload(r.Body)
		}
		findInJSON(r.Body, f.paths, texts)
	}
	for i, selector := range f.selectors {
		if !selector.inJSON() {
			texts[i] = selector.find(r.Header, r.Body)
		}
	}
	return Values{selectors: f.selectors, texts: texts}
}
