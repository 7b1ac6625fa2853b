// Package env reads a function's environment variables at start-up. If one is missing or invalid, it
// logs the variable's name and exits.
package env

import (
	"cmp"
	"log/slog"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// Required returns the variable's value, and exits if it is not set.
func Required(name string) string {
	value := os.Getenv(name)
	if value == "" {
		Fatal(name, "is not set")
	}
	return value
}

// String returns the variable's value, or fallback if it is not set.
func String(name, fallback string) string { return cmp.Or(os.Getenv(name), fallback) }

// Duration is like [String], for a duration such as "60s".
func Duration(name string, fallback time.Duration) time.Duration {
	d, err := time.ParseDuration(String(name, fallback.String()))
	if err != nil || d < 0 {
		Fatal(name, "must be a duration such as 60s")
	}
	return d
}

// Int is like [String], for a non-negative integer.
func Int(name string, fallback int) int {
	n, err := strconv.Atoi(String(name, strconv.Itoa(fallback)))
	if err != nil || n < 0 {
		Fatal(name, "must be a whole number")
	}
	return n
}

// Bool reads true or false, in any case. A variable that is not set is false.
func Bool(name string) bool {
	value := strings.ToLower(String(name, "false"))
	if value != "true" && value != "false" {
		Fatal(name, "must be true or false")
	}
	return value == "true"
}

// URL returns the variable's value, or nil if it is not set.
func URL(name string) *url.URL {
	value := os.Getenv(name)
	if value == "" {
		return nil
	}
	u, err := url.Parse(value)
	if err != nil || u.Scheme == "" || u.Host == "" {
		Fatal(name, "must be a URL such as https://hooks.example")
	}
	return u
}

// Fatal logs what is wrong with the variable, and exits.
func Fatal(name, problem string) {
	slog.New(slog.NewJSONHandler(os.Stdout, nil)).Error("start", "outcome", "failed", "check", name+" "+problem)
	os.Exit(1)
}
