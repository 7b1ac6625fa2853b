package verify

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"errors"
	"math/big"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	// A key set is fetched again after keySetTTL, so that a withdrawn key stops verifying. If that
	// fetch fails, the cached set is used until it is keySetMaxAge old.
	keySetTTL    = 15 * time.Minute
	keySetMaxAge = 6 * time.Hour
)

// A keySetURL is the address of the public keys that sign a sender's JWTs: the setting "jwksUrl".
type keySetURL string

// validate requires either keys or a URL whose response cannot be replaced in transit.
func (address keySetURL) validate(keys Keys) error {
	if address == "" && len(keys.Labels()) == 0 {
		return errors.New("jwksUrl is required, unless keys holds the public keys")
	}
	if address == "" {
		return nil
	}
	u, err := url.Parse(string(address))
	if err != nil || !isSecureURL(u) {
		return errors.New("jwksUrl must be an https URL, or an http one to a loopback host, with no user or password")
	}
	return nil
}

// isSecureURL reports whether u has a host and no credentials, and uses HTTPS or a loopback host.
func isSecureURL(u *url.URL) bool {
	isProtected := u.Scheme == "https" || u.Scheme == "http" && isLoopback(u.Hostname())
	return isProtected && u.Hostname() != "" && u.User == nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// findKeys returns the configured keys if there are any. Otherwise it returns the keys at the address
// that may have signed the token, from the cache or from a new fetch.
func (address keySetURL) findKeys(ctx context.Context, lookup keyLookup) ([]decodedKey, error) {
	if lookup.configuredKeys != nil {
		return lookup.configuredKeys, nil
	}
	var header struct {
		KeyID string `json:"kid"`
	}
	if err := decodeJWTHeader(lookup.signature, &header); err != nil {
		return nil, err
	}

	now := lookup.clock.now()
	cached := lookup.cache.get(string(address))
	age := now.Sub(cached.fetchedAt)
	known := keysWithID(cached.keys, header.KeyID)
	// A token without a key id has a known key only if one of the cached keys signed it.
	isSigner := func(key decodedKey) bool { return key.match(lookup.signature) != nil }
	if header.KeyID == "" && !slices.ContainsFunc(known, isSigner) {
		known = nil
	}
	if known != nil && age < keySetTTL {
		return known, nil
	}

	fresh, err := lookup.cache.refresh(ctx, lookup.client, keyLocation{string(address), parseKeySet}, now)
	switch {
	case err != nil && known != nil && age < keySetMaxAge:
		return known, nil
	case err != nil:
		return nil, err
	}
	keys := keysWithID(fresh, header.KeyID)
	if keys != nil {
		return keys, nil
	}
	return nil, refuse(ErrBadSignature,
		"the key that the token names is not at %s: check that this is the sender's key set", redactURL(string(address)))
}

// keysWithID returns up to [MaxKeys] keys with that id. An empty id matches every key.
func keysWithID(keys []decodedKey, id string) []decodedKey {
	var found []decodedKey
	for _, key := range keys {
		if (id == "" || key.id == id) && len(found) < MaxKeys {
			found = append(found, key)
		}
	}
	return found
}

// A jwk is a public key in the JSON format of RFC 7517.
type jwk struct {
	Type       string   `json:"kty"`
	ID         string   `json:"kid"`
	Use        string   `json:"use"`
	Operations []string `json:"key_ops"`
	Algorithm  string   `json:"alg"`
	Modulus    string   `json:"n"`
	Exponent   string   `json:"e"`
	Curve      string   `json:"crv"`
	X          string   `json:"x"`
	Y          string   `json:"y"`
}

// parseKeySet returns a set's RS256 and ES256 keys, and skips the others.
func parseKeySet(data []byte) ([]decodedKey, error) {
	var set struct {
		Keys []jsontext.Value `json:"keys"`
	}
	if json.Unmarshal(data, &set, lenientJSON) != nil {
		return nil, errors.New("the answer is not a JSON key set")
	}
	var keys []decodedKey
	for _, value := range set.Keys {
		var entry jwk
		if json.Unmarshal(value, &entry, lenientJSON) != nil || !entry.isForVerifying() {
			continue
		}
		key, err := entry.decode()
		if err != nil || entry.Algorithm != "" && entry.Algorithm != jwtMethods[key.algorithm()] {
			continue
		}
		key.id = entry.ID
		key.label = "jwks"
		keys = append(keys, key)
	}
	if keys == nil {
		return nil, errors.New("the answer has no RS256 key of 2048 bits or more, and no ES256 key: is it the issuer's jwks_uri?")
	}
	return keys, nil
}

func (j jwk) isForVerifying() bool {
	return (j.Use == "" || j.Use == "sig") && (j.Operations == nil || slices.Contains(j.Operations, "verify"))
}

func (j jwk) decode() (decodedKey, error) {
	switch {
	case j.Type == "RSA":
		n, errN := decodeBase64(j.Modulus)
		e, errE := decodeBase64(j.Exponent)
		exponent := new(big.Int).SetBytes(e)
		if errN != nil || errE != nil || exponent.BitLen() > 31 {
			return decodedKey{}, errors.New("the RSA key is not valid")
		}
		return publicKey(&rsa.PublicKey{N: new(big.Int).SetBytes(n), E: int(exponent.Int64())})
	case j.Type == "EC" && j.Curve == "P-256":
		const uncompressed = 4
		x, errX := decodeBase64(j.X)
		y, errY := decodeBase64(j.Y)
		public, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{uncompressed}, x, y))
		if err := errors.Join(errX, errY, err); err != nil {
			return decodedKey{}, err
		}
		return publicKey(public)
	}
	return decodedKey{}, errors.New("the key is neither RSA nor P-256")
}
