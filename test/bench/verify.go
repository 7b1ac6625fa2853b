package main

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/url"
	"os/exec"
	"runtime"
	"time"

	"example.com/hookgate/pkg/verify"
	"example.com/hookgate/test/bench/typical"
)

func benchVerification() {
	measureSmallBody := func(name, key string) {
		ours, baseline := qstashVerifiers(key, jsonBody(kib))
		t := medianTimes(51, meanOf(3000, ours), meanOf(3000, baseline))
		printRatio(name, t[0], "baseline", t[1])
	}
	printHeading("Verifying a QStash signature")
	measureSmallBody("1 KiB, current key", currentKey)
	measureSmallBody("1 KiB, next key", nextKey)
	measureSmallBody("1 KiB, forged", "sig_forged")

	body := jsonBody(mib)
	ours, baseline := qstashVerifiers(currentKey, body)
	t := medianTimes(51, meanOf(10, ours), meanOf(10, baseline), meanOf(10, func() { sha256.Sum256(body) }))
	printRatio("1 MiB", t[0], "baseline", t[1])
	printRatio("1 MiB", t[0], "SHA-256", t[2])
	printAllocated("1 MiB, allocated", ours)

	if _, err := timeUpstashReceiver(); err != nil {
		fmt.Println("  Upstash's TypeScript Receiver did not run, as it needs Node:", err)
		return
	}
	ours, _ = qstashVerifiers(currentKey, jsonBody(kib))
	t = medianTimes(5, meanOf(30000, ours), func() time.Duration { return must(timeUpstashReceiver()) })
	printRatio("1 KiB, current key", t[0], "TypeScript", t[1])
}

// qstashVerifiers returns two functions that verify the same request, which is signed with key.
func qstashVerifiers(key string, body []byte) (ours, baseline func()) {
	verifier := must(verify.New(verify.QStash{}, verify.Keys{"current": currentKey, "next": nextKey}))
	request := verify.Request{URL: must(url.Parse(hookURL)), Header: sign("qstash", key, body), Body: body}
	isGenuine := key == currentKey || key == nextKey
	checkResult := func(err error) {
		if isGenuine != (err == nil) {
			panic(fmt.Sprint("the result is wrong: ", err))
		}
	}
	ours = func() {
		_, err := verifier.Verify(request)
		checkResult(err)
	}
	keys := typical.Keys{Current: currentKey, Next: nextKey}
	signature, text := request.Header.Get("Upstash-Signature"), string(body)
	return ours, func() { checkResult(keys.Verify(signature, hookURL, text)) }
}

// timeUpstashReceiver returns the mean time of one verification by Upstash's TypeScript library.
func timeUpstashReceiver() (time.Duration, error) {
	body := jsonBody(kib)
	signature := sign("qstash", currentKey, body).Get("Upstash-Signature")
	node := exec.Command("node", "test/interop/receiver.js")
	node.Stdin = bytes.NewReader(toJSON(map[string]any{
		"current": currentKey, "next": nextKey, "times": 5000,
		"request": map[string]string{"signature": signature, "body": string(body), "url": hookURL},
	}))
	out, err := node.Output()
	var nanoseconds float64
	if err == nil {
		_, err = fmt.Sscan(string(out), &nanoseconds)
	}
	return time.Duration(nanoseconds), err
}

func benchRecipes() {
	printHeading("Verifying by a recipe, with items and a time")
	plain := verify.Recipe{
		Header: "Acme-Signature", Separator: ";", Prefix: "h1=", Signed: "{timestamp}:{body}", Timestamp: "item:ts=",
	}
	withSelectors := plain
	withSelectors.ID, withSelectors.Type = "json:id", "json:type"
	for _, size := range []int{kib, mib} {
		const format = `{"data":%s,"id":"e1","type":"paid"}`
		body := fmt.Appendf(nil, format, jsonBody(size-len(format)+len("%s")))
		bareHMAC := func() {
			mac := hmac.New(sha256.New, []byte(currentKey))
			mac.Write(body)
			mac.Sum(nil)
		}
		n := min(4*mib/size, 2000)
		t := medianTimes(51, meanOf(n, recipeVerifier(plain, body)), meanOf(n, bareHMAC),
			meanOf(n, recipeVerifier(withSelectors, body)), meanOf(n, recipeVerifier(plain, body, "json:id", "json:type")))
		printRatio(fmt.Sprint(size/kib, " KiB"), t[0], "bare HMAC", t[1])
		printRatio("and an id and a type from JSON", t[2], "without", t[0])
		printRatio("and a source's own id and type", t[3], "without", t[0])
		if size == mib {
			printAllocated("1 MiB, allocated", recipeVerifier(plain, body))
		}
	}
}

// recipeVerifier returns a function that verifies one request. The optional selectors are those
// that a source would set: first for the id, then for the type.
func recipeVerifier(recipe verify.Recipe, body []byte, selectors ...verify.Place) func() {
	sender := verify.About(verify.Custom{Recipe: &recipe})
	verifier := must(verify.New(sender.Scheme, verify.Keys{"current": currentKey}))
	verifier = verifier.Reading(sender.Type...).Reading(selectors...)
	request := verify.Request{Header: must(verify.Sign(sender.Scheme, currentKey, verify.Message{Body: body})), Body: body}
	return func() {
		result := must(verifier.Verify(request))
		if recipe.ID != "" && (result.ID != "e1" || result.Values.Type(sender.Type...) != "paid") {
			panic("the recipe's id or type is wrong")
		}
		if selectors != nil && (result.Values.At(selectors[0]) != "e1" || result.Values.Type(selectors[1]) != "paid") {
			panic("the source's id or type is wrong")
		}
	}
}

func printAllocated(name string, f func()) {
	const runs = 100
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	meanOf(runs, f)()
	runtime.ReadMemStats(&after)
	fmt.Printf("  %-34s %9d bytes\n", name, (after.TotalAlloc-before.TotalAlloc)/runs)
}
