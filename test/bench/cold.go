package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"example.com/hookgate/internal/local/function"
)

// cpuSlowdown is how many times longer CPU work takes at 256 MB, since Lambda allocates a full CPU
// at 1,769 MB. Users report that start-up gets a full CPU at any memory size.
const cpuSlowdown = 1769.0 / 256

// A coldStart has one time for each metric.
type coldStart map[metric]time.Duration

type metric int

const (
	startUpTime     metric = iota // from the process's start until it asks for an event
	totalTime                     // start-up and the first invocation
	cpuAfterStartUp               // the CPU time of the first invocation
	modelledTime                  // an estimate of totalTime at 256 MB
)

func medianOf(starts []coldStart, m metric) time.Duration {
	var times []time.Duration
	for _, start := range starts {
		times = append(times, start[m])
	}
	return median(times)
}

func benchColdStarts() {
	cold := func(binary, scheme string, aws fakeAWS) func() coldStart {
		env := aws.start()
		event := signedEvent(scheme, "application/json", jsonBody(kib))
		return func() coldStart { return measureColdStart(binary, env, event, mustBeAccepted) }
	}
	tenSources := sourcesDocument(10, "qstash")
	loopback := fakeAWS{rootName: amazonRoot, secret: tenSources}
	delayed := fakeAWS{rootName: amazonRoot, secret: tenSources, roundTrip: 10 * time.Millisecond}
	onLoopback := interleave(101,
		cold("receiver", "qstash", loopback), cold("baseline", "qstash", loopback), cold("floor", "qstash", loopback),
		cold("receiver", "qstash", fakeAWS{rootName: amazonRoot, secret: sourcesDocument(100, "qstash")}),
		cold("receiver", "qstash", fakeAWS{rootName: "Another root", secret: tenSources}))
	withDelay := interleave(51, cold("receiver", "qstash", delayed), cold("baseline", "qstash", delayed))
	byScheme := interleave(201,
		cold("receiver", "paddle", fakeAWS{rootName: amazonRoot, secret: sourcesDocument(10, "paddle")}),
		cold("receiver", "stripe", fakeAWS{rootName: amazonRoot, secret: sourcesDocument(10, "stripe")}))

	printTable := func(title string, m metric) {
		ours, baseline := medianOf(onLoopback[0], m), medianOf(onLoopback[1], m)
		printHeading(title)
		printRatio("on loopback", ours, "baseline", baseline)
		printRatio("on loopback", ours, "floor", medianOf(onLoopback[2], m))
		printRatio("with 100 sources", medianOf(onLoopback[3], m), "with 10", ours)
		printRatio("under a root that is not Amazon's", medianOf(onLoopback[4], m), "baseline", baseline)
		printRatio("with 10 ms round trips", medianOf(withDelay[0], m), "baseline", medianOf(withDelay[1], m))
		printRatio("from a preset, paddle", medianOf(byScheme[0], m), "stripe", medianOf(byScheme[1], m))
	}
	printTable("Cold start: from the process's start to the first 200", totalTime)
	printTable("Cold start: the CPU used after start-up", cpuAfterStartUp)
	printTable(fmt.Sprintf("Cold start at 256 MB, a MODEL: the time, plus %.1f times that CPU", cpuSlowdown-1), modelledTime)
}

// measureColdStart starts a binary, and gives it one event.
func measureColdStart(binary string, env []string, event []byte, checkResponse func([]byte, error)) coldStart {
	askedForEvent := make(chan time.Time, 2)
	config := functionConfig(binary, env)
	config.OnIdle = func() { askedForEvent <- time.Now() }
	instance := must(function.Start(config))
	defer instance.Stop()
	startUp := await(askedForEvent).Sub(instance.StartedAt)
	cpuBefore := cpuUsed(instance.Process)

	began := time.Now()
	checkResponse(instance.Invoke(ctx, event))
	total := startUp + time.Since(began)
	await(askedForEvent)
	cpu := cpuUsed(instance.Process) - cpuBefore
	modelled := total + time.Duration((cpuSlowdown-1)*float64(cpu))
	return coldStart{startUpTime: startUp, totalTime: total, cpuAfterStartUp: cpu, modelledTime: modelled}
}

func await[T any](c <-chan T) T {
	select {
	case value := <-c:
		return value
	case <-time.After(10 * time.Second):
		panic("the function does not respond")
	}
}

// cpuUsed returns a process's CPU time. It first waits for the process to go idle, because Linux
// updates a thread's CPU time when the thread stops running.
func cpuUsed(p *os.Process) (total time.Duration) {
	time.Sleep(2 * time.Millisecond)
	for _, thread := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Pid))) {
		var used time.Duration
		must(fmt.Sscan(string(must(os.ReadFile(thread))), &used))
		total += used
	}
	return total
}
