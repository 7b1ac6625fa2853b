package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"example.com/hookgate/internal/local/function"
)

func benchMemory() {
	env := fakeAWS{rootName: amazonRoot, secret: sourcesDocument(10, "qstash")}.start()
	measureReceiver := func(name, contentType string, body []byte) {
		event := signedEvent("qstash", contentType, body)
		receiver := must(function.Start(functionConfig("receiver", env)))
		for range 30 {
			mustBeAccepted(receiver.Invoke(ctx, event))
		}
		printPeakAndStop(name, receiver)
	}
	printHeading("The receiver's peak memory, over 30 events")
	measureReceiver("1 KiB", "application/json", jsonBody(kib))
	measureReceiver("the largest text", "text/plain", bytes.Repeat([]byte("x"), largestBody))
	measureReceiver("the largest binary", "application/octet-stream", bytes.Repeat([]byte{0xff}, largestBody/4*3))
	measureReceiver("the worst case for escaping", "application/octet-stream", bytes.Repeat([]byte{1}, mib-1))

	rig := newWorkerRig(nil, "a", "b", "c")
	defer rig.close()
	measureWorker := func(name string, bodySize int) {
		worker := rig.start("idleworker")
		for range 5 {
			rig.timeBatch(worker, bytes.Repeat([]byte("x"), bodySize))
		}
		printPeakAndStop(name, worker)
	}
	printHeading("The worker's peak memory, over five batches of ten to three destinations, with a history")
	measureWorker("1 KiB", kib)
	measureWorker("6 MB of bodies in the queue", 550*kib)
	measureWorker("the largest bodies, in S3", 6*mib)
}

func printPeakAndStop(name string, instance *function.Instance) {
	defer instance.Stop()
	fmt.Printf("  %-34s %9.1f MB\n", name, peakMB(instance))
}

// peakMB returns the highest resident size that an instance has had.
func peakMB(instance *function.Instance) float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", instance.Process.Pid)))
	_, field, _ := strings.Cut(string(status), "VmHWM:")
	var peakKiB float64
	must(fmt.Sscan(field, &peakKiB))
	return peakKiB * kib / 1e6
}

func benchZipSizes() {
	printHeading(`Zip sizes, as "sam build" builds them`)
	for _, name := range []string{"Receiver", "TokenIssuer", "Worker", "KeySyncer"} {
		must(exec.Command("make", "build-"+name, "ARTIFACTS_DIR="+workDir).Output())
		binary := must(os.ReadFile(filepath.Join(workDir, "bootstrap")))
		var archive bytes.Buffer
		w := zip.NewWriter(&archive)
		must(must(w.Create("bootstrap")).Write(binary))
		check(w.Close())
		fmt.Printf("  %-34s %9.1f MB\n", name, float64(archive.Len())/1e6)
	}
}
