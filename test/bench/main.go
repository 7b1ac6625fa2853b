// Bench measures hookgate against a typical receiver and other baselines. The programs that a row
// compares run interleaved, so their ratio is meaningful even on a noisy machine.
//
// Its arguments name the sections to run, as in "go run ./test/bench cold warm".
// With no arguments it runs all sections. Start at [sections].
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/pkg/verify"
)

const (
	currentKey  = "sig_cccccccccccccccccccccccccccc"
	nextKey     = "sig_nnnnnnnnnnnnnnnnnnnnnnnnnnnn"
	hookURL     = "https://a1b2c3d4e5.execute-api.us-east-1.amazonaws.com/webhooks/jobs"
	kib, mib    = 1 << 10, 1 << 20
	largestBody = 6*mib - 2*kib // Lambda's limit, less the rest of the event
)

var sections = []struct {
	name string
	run  func()
}{
	{"cold", benchColdStarts},
	{"verify", benchVerification},
	{"recipes", benchRecipes},
	{"warm", benchWarmInvocations},
	{"fetched", benchFetchedKeys},
	{"forward", benchForwarding},
	{"worker", benchWorkerThroughput},
	{"rounds", benchWorkerLatency},
	{"isolation", benchIsolation},
	{"expressions", benchExpressions},
	{"replies", benchReplies},
	{"release", benchAgainstRelease},
	{"memory", benchMemory},
	{"zips", benchZipSizes},
	{"inspector", benchInspector},
}

var (
	ctx     = context.Background() // no benchmark is ever canceled
	workDir string                 // has the functions' binaries and all temporary files
)

func main() {
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	chosen := os.Args[1:]
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			fmt.Fprintf(os.Stderr, "bench: there is no section %q: choose from %s\n", name, strings.Join(names, ", "))
			os.Exit(2)
		}
	}

	workDir = must(os.MkdirTemp("", "bench"))
	defer os.RemoveAll(workDir)
	check(function.Build(ctx, workDir,
		local.AllFunctions, "./test/bench/baseline", "./test/bench/floor", "./test/bench/idleworker"))
	for _, s := range sections {
		if len(chosen) == 0 || slices.Contains(chosen, s.name) {
			s.run()
		}
	}
}

// A measurement runs something, and returns the time that it took.
type measurement = func() time.Duration

// interleave runs each function once per round, and returns the samples of each function.
func interleave[Sample any](rounds int, functions ...func() Sample) [][]Sample {
	samples := make([][]Sample, len(functions))
	for round := range rounds {
		for offset := range functions {
			i := (round + offset) % len(functions) // each round starts with another function
			samples[i] = append(samples[i], functions[i]())
		}
	}
	return samples
}

// medianTimes interleaves the measurements, and returns the median of each.
func medianTimes(rounds int, measurements ...measurement) (medians []time.Duration) {
	for _, times := range interleave(rounds, measurements...) {
		medians = append(medians, median(times))
	}
	return medians
}

func median[T int | time.Duration](samples []T) T {
	return slices.Sorted(slices.Values(samples))[len(samples)/2]
}

// meanOf returns a measurement of the mean time of n calls of f.
func meanOf(n int, f func()) measurement {
	return func() time.Duration {
		start := time.Now()
		for range n {
			f()
		}
		return time.Since(start) / time.Duration(n)
	}
}

func printHeading(text string) { fmt.Printf("\n%s\n", text) }

// printRatio prints hookgate's time, the time of what it is compared with, and their ratio.
func printRatio(name string, ours time.Duration, other string, theirs time.Duration) {
	ratio := float64(ours) / float64(theirs)
	fmt.Printf("  %-34s %9.1f µs  %-11s %9.1f µs  %5.2fx the time (%.1fx as fast)\n",
		name, float64(ours)/1e3, other, float64(theirs)/1e3, ratio, 1/ratio)
}

// jsonBody returns size bytes of JSON, with a realistic number of quotes to escape.
func jsonBody(size int) []byte {
	const item = `{"sku":"A-1234","name":"a thing with a name","price":1999},`
	body := "[" + strings.Repeat(item, (size-len("[0]"))/len(item)) + "0]"
	return []byte(body + strings.Repeat(" ", size-len(body)))
}

func sign(scheme, key string, body []byte) http.Header {
	sender, _ := verify.Lookup(scheme)
	return must(verify.Sign(sender.Scheme, key, verify.Message{URL: hookURL, Body: body}))
}

// signedEvent returns a signed delivery as the Lambda event of an HTTP API.
func signedEvent(scheme, contentType string, body []byte) []byte {
	r := httptest.NewRequest(http.MethodPost, hookURL, bytes.NewReader(body))
	r.Header = sign(scheme, currentKey, body)
	r.Header.Set("Content-Type", contentType)
	return must(httpapi.Event(r))
}

// sourcesDocument returns a document with n sources. The last is "jobs", which uses scheme.
func sourcesDocument(n int, scheme string) string {
	keys := fmt.Sprintf(`{"current": %q, "next": %q}`, currentKey, nextKey)
	var others []byte
	for i := range n - 1 {
		others = fmt.Appendf(others, `"source-%d": {"scheme": "qstash", "keys": %s}, `, i, keys)
	}
	return fmt.Sprintf(`{"sources": {%s"jobs": {"scheme": %q, "keys": %s}}}`, others, scheme, keys)
}

// mustBeAccepted panics unless a receiver's response is a 200, so that no failure is timed.
func mustBeAccepted(response []byte, err error) { mustContain(must(response, err), `"statusCode":200`) }

// mustBeHandled panics unless a worker's response reports no failed message.
func mustBeHandled(response []byte, err error) {
	mustContain(must(response, err), `"batchItemFailures":[]`)
}

func mustContain(response []byte, want string) {
	if !bytes.Contains(response, []byte(want)) {
		panic("the response is " + string(response))
	}
}

func toJSON(value any) []byte { return must(json.Marshal(value)) }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
