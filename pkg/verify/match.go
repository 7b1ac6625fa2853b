package verify

// An attacker can make us try every variant of a URL under every key. So after the first
// minURLVariants, more are tried only while the work stays within urlVariantBudget.
const (
	minURLVariants = 8
	// The budget and the cost of one public-key check are measured in bytes hashed.
	urlVariantBudget = 8 << 20
	publicKeyCost    = 128 << 10
)

// match returns the first key that made one of the parsed signatures, and that signature. The key is
// nil if none matches, or if another item of the batch matches no key. match updates parsed with the
// signed text and the URL variant that matched.
func (v *Verifier) match(keys []decodedKey, parsed *parsedSignature) (*decodedKey, []byte) {
	if v.isTokenOnly {
		return &decodedKey{}, nil
	}
	key, signature := matchTexts(keys, parsed)
	if key == nil {
		return nil, nil
	}
	for _, item := range parsed.otherItems {
		itemKey, _ := matchKeys(keys, item)
		if itemKey == nil {
			return nil, nil
		}
	}
	return key, signature
}

// matchTexts calls [matchKeys] for each text that the sender may have signed, until a key matches.
func matchTexts(keys []decodedKey, parsed *parsedSignature) (*decodedKey, []byte) {
	for _, text := range parsed.possibleTexts {
		parsed.prefix = text
		key, signature := matchKeys(keys, *parsed)
		if key != nil {
			return key, signature
		}
	}
	if parsed.possibleTexts != nil {
		return nil, nil
	}
	if parsed.urls == nil {
		return matchKeys(keys, *parsed)
	}
	spent := 0
	for i, url := range parsed.urls {
		parsed.values.url = url
		parsed.prefix, parsed.suffix = parsed.template.fill(parsed.values)
		spent += len(keys) * parsed.cost()
		if i >= minURLVariants && spent > urlVariantBudget {
			break
		}
		key, signature := matchKeys(keys, *parsed)
		if key != nil {
			return key, signature
		}
	}
	return nil, nil
}

// matchKeys returns the first key that signed the parsed text, and its signature, or nil.
func matchKeys(keys []decodedKey, parsed parsedSignature) (*decodedKey, []byte) {
	for i := range keys {
		signature := keys[i].match(parsed)
		if signature != nil {
			return &keys[i], signature
		}
	}
	return nil, nil
}

// cost estimates the work of checking p under one key, in bytes hashed.
func (p parsedSignature) cost() int {
	size := len(p.prefix) + len(p.body) + len(p.suffix)
	cost := size
	for _, c := range p.candidates {
		if c.algorithm.hasPublicKey() {
			cost += size + publicKeyCost
		}
	}
	return cost
}
