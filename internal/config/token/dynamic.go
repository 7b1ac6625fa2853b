package token

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"example.com/hookgate/pkg/verify"
)

// A dynamic token is 32 bytes in Base64, the format that Sensedia Events Hub requires:
//
//	nonce (8) | expiry in Unix seconds (4, big-endian) | MAC (20)
//
// The MAC is HMAC-SHA256 over macPrefix, the first 12 bytes (the head) and the source's name.
// The hub keeps its tokens across our releases, so this format must not change.
const (
	nonceSize = 8
	headSize  = nonceSize + 4
	tokenSize = 32
	macPrefix = "hookgate token v1\x00"
)

// Dynamic mints and checks signed tokens, which any instance can verify without a database.
type Dynamic struct {
	Source string
	Keys   verify.Keys // the current key mints, and every key verifies
	TTL    time.Duration
	Leeway time.Duration
	Now    func() time.Time
}

// Mint returns a new token, valid for at least TTL.
func (d *Dynamic) Mint() string {
	head := make([]byte, headSize, tokenSize)
	rand.Read(head[:nonceSize])
	expiry := d.Now().Add(d.TTL + time.Second - 1).Unix()
	binary.BigEndian.PutUint32(head[nonceSize:], uint32(expiry))
	return base64.StdEncoding.EncodeToString(append(head, d.mac(verify.Current, head)...))
}

// Check returns [ErrBad] unless presented was minted for this source, and [ErrExpired] if it was but
// has expired.
func (d *Dynamic) Check(presented string) error {
	text := normalize(presented)
	raw, err := base64.RawStdEncoding.Strict().DecodeString(text)
	hasLineBreak := strings.ContainsAny(text, "\r\n") // the decoder ignores line breaks
	if err != nil || len(raw) != tokenSize || hasLineBreak {
		return fmt.Errorf("%w: the token is not one of ours: check that the hub's token type is Dynamic", ErrBad)
	}
	head, mac := raw[:headSize], raw[headSize:]
	for _, label := range d.Keys.Labels() {
		if !hmac.Equal(mac, d.mac(label, head)) {
			continue
		}
		expiry := time.Unix(int64(binary.BigEndian.Uint32(head[nonceSize:])), 0)
		late := d.Now().Sub(expiry)
		if late >= d.Leeway {
			return fmt.Errorf("%w: the token expired %s ago: check that the hub can fetch a new one", ErrExpired, late.Round(time.Second))
		}
		return nil
	}
	return fmt.Errorf("%w: no token key matches: the token is another source's, or its key was removed", ErrBad)
}

func (d *Dynamic) mac(label string, head []byte) []byte {
	h := hmac.New(sha256.New, []byte(d.Keys.Get(label)))
	h.Write([]byte(macPrefix))
	h.Write(head)
	h.Write([]byte(d.Source))
	return h.Sum(nil)[:tokenSize-headSize]
}
