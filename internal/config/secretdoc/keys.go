package secretdoc

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"slices"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/verify"
)

// Keys maps labels, such as "current", to secrets.
type Keys map[string]string

// UnmarshalJSON refuses a repeated label, which would drop a key.
func (k *Keys) UnmarshalJSON(data []byte) error {
	*k = Keys{}
	return eachMember(data, func(m member) error {
		var key string
		err := decodeValue(m, &key)
		(*k)[m.name] = key
		return err
	})
}

// Labels returns the labels of the keys that are not empty. See [verify.Keys.Labels].
func (k Keys) Labels() []string { return verify.Keys(k).Labels() }

// Get returns the key with that label, or "". See [verify.Keys.Get].
func (k Keys) Get(label string) string { return verify.Keys(k).Get(label) }

// HasKeyUnder reports whether label's key equals key. It compares in constant time.
func (k Keys) HasKeyUnder(label, key string) bool {
	return subtle.ConstantTimeCompare([]byte(k.Get(label)), []byte(key)) == 1
}

// ContainsAny reports whether k contains any of keys, under any label.
func (k Keys) ContainsAny(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return k.LabelOf(key) != "" })
}

// LabelOf returns the label of key, or "" if k does not contain it.
func (k Keys) LabelOf(key string) string {
	for _, label := range k.Labels() {
		if k.HasKeyUnder(label, key) {
			return label
		}
	}
	return ""
}

// NewKey returns a random key of 52 letters and digits, which is safe in any console or shell.
func NewKey() string { return rand.Text() + rand.Text() }

// NewBase64Key returns 32 random bytes in Base64.
func NewBase64Key() string {
	key := make([]byte, 32)
	rand.Read(key)
	return base64.StdEncoding.EncodeToString(key)
}

// Fingerprint identifies a key without revealing it, by the first 8 hex digits of its SHA-256.
func Fingerprint(key string) string { return digest.Hex(key)[:8] }

// Fingerprints returns the fingerprint of each key, under its label.
func (k Keys) Fingerprints() map[string]string {
	fingerprints := map[string]string{}
	for _, label := range k.Labels() {
		fingerprints[label] = Fingerprint(k.Get(label))
	}
	return fingerprints
}

// Replace stores key under label. It moves the old key to a free label such as "previous", and
// returns that label. It returns "" if there was no old key, or if k still has it elsewhere.
func (k Keys) Replace(label, key string) (kept string) {
	old := k.Get(label)
	k[label] = key
	if old == "" || k.ContainsAny(old) {
		return ""
	}
	kept = "previous"
	for n := 2; k.Get(kept) != ""; n++ {
		kept = fmt.Sprint("previous-", n)
	}
	k[kept] = old
	return kept
}
