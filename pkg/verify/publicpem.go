package verify

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	pemPublicKey   = "PUBLIC KEY"
	pemCertificate = "CERTIFICATE"
)

// ErrNotPEM means that a text contains nothing like a key or a certificate in PEM.
var ErrNotPEM = errors.New("the key is not a public key or a certificate in PEM")

var (
	errPrivatePEM = errors.New("the key is a private one, which must stay secret: verifying needs the sender's public key")
	errPartialPEM = errors.New("the PEM lacks its BEGIN or END line: copy all of it, and give it in a file")
	errDamagedPEM = errors.New("the PEM holds no whole public key or certificate: look for a line that is missing or changed")
	errSeveralPEM = errors.New("the PEM holds several keys: give each under a label of its own")
)

// These are compiled on first use, because most deployments have no PEM key.
var (
	// pemBoundary matches a BEGIN or END line, even if a word processor has turned its hyphens into
	// dashes. Group 1 is BEGIN or END, and group 2 is the block's type.
	pemBoundary = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`\p{Pd}+ ?(BEGIN|END)[\s\pZ]*([A-Z\d\s\pZ]+?)\p{Pd}+`)
	})
	// pemWrapping matches what editors and string literals put between lines of Base64: escaped line
	// ends, string concatenation, quotes and any kind of whitespace.
	pemWrapping = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`\\+[nrt]|["']\s*\+\s*["']|[\s\pZ\p{Cf}\p{Pi}\p{Pf}"'\x60,\\]`)
	})
)

// PublicPEM returns the public key or the certificate in text as plain PEM.
//
// It accepts PEM as people paste it: among other text, indented, with line ends of any kind or
// replaced by spaces or `\n`, without its BEGIN and END lines, or encoded in Base64 as a whole. It
// also accepts DER. For a chain of certificates, it returns the first. It refuses a private key
// and several keys, and returns [ErrNotPEM] if it finds nothing. No error quotes the text.
func PublicPEM(text string) (string, error) {
	block, err := onlyPublicBlock(text)
	if err != nil {
		return "", err
	}
	return strings.TrimSpace(string(pem.EncodeToMemory(block))), nil
}

// onlyPublicBlock is like [PublicPEM], but returns the block. Each block after the first must repeat
// the block before it or be that block's issuer.
func onlyPublicBlock(text string) (*pem.Block, error) {
	blocks, err := publicBlocks(text)
	if err != nil {
		return nil, err
	}
	for i, block := range blocks[1:] {
		if !bytes.Equal(block.Bytes, blocks[i].Bytes) && !isIssuer(block, blocks[i]) {
			return nil, errSeveralPEM
		}
	}
	return blocks[0], nil
}

// publicBlocks returns the one or more public keys and certificates in text.
func publicBlocks(text string) ([]*pem.Block, error) {
	boundaries := pemBoundary().FindAllStringSubmatchIndex(text, -1)
	if len(boundaries) == 0 {
		return blocksWithoutBoundaries(text)
	}
	group := func(match []int, n int) string { return text[match[2*n]:match[2*n+1]] }
	for _, boundary := range boundaries {
		if strings.Contains(group(boundary, 2), "PRIVATE") {
			return nil, errPrivatePEM
		}
	}
	if len(boundaries)%2 != 0 {
		return nil, errPartialPEM
	}
	var blocks []*pem.Block
	for pair := range slices.Chunk(boundaries, 2) {
		begin, end := pair[0], pair[1]
		if group(begin, 1) != "BEGIN" || group(end, 1) != "END" {
			return nil, errPartialPEM
		}
		der, err := decodePastedBase64(text[begin[1]:end[0]])
		if err != nil {
			return nil, errDamagedPEM
		}
		block, err := publicBlock(der)
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, block)
	}
	return blocks, nil
}

// blocksWithoutBoundaries reads text that has no BEGIN line: DER, or Base64 of DER or of PEM.
func blocksWithoutBoundaries(text string) ([]*pem.Block, error) {
	der, err := decodePastedBase64(text)
	if err != nil {
		der = []byte(text)
	}
	if bytes.HasPrefix(der, []byte("-----BEGIN ")) && pemBoundary().Match(der) {
		return publicBlocks(string(der))
	}
	block, err := publicBlock(der)
	if errors.Is(err, errDamagedPEM) {
		return nil, ErrNotPEM
	}
	if err != nil {
		return nil, err
	}
	return []*pem.Block{block}, nil
}

func decodePastedBase64(text string) ([]byte, error) {
	jsonEscapes := strings.NewReplacer(`\u002B`, "+", `\u002b`, "+", `\u003D`, "=", `\u003d`, "=")
	return decodeBase64(pemWrapping().ReplaceAllString(jsonEscapes.Replace(text), ""))
}

// publicBlock chooses the block's type by parsing der, because people add wrong BEGIN lines by hand.
func publicBlock(der []byte) (*pem.Block, error) {
	if _, err := x509.ParsePKIXPublicKey(der); err == nil {
		return &pem.Block{Type: pemPublicKey, Bytes: der}, nil
	}
	if _, err := x509.ParseCertificate(der); err == nil {
		return &pem.Block{Type: pemCertificate, Bytes: der}, nil
	}
	if parsePrivateKey(der) != nil {
		return nil, errPrivatePEM
	}
	public, err := x509.ParsePKCS1PublicKey(der)
	if err != nil {
		return nil, errDamagedPEM
	}
	der, err = x509.MarshalPKIXPublicKey(public)
	return &pem.Block{Type: pemPublicKey, Bytes: der}, err
}

// isIssuer reports whether both blocks are certificates, and the second names the first as its issuer
// and is not self-issued. It does not check signatures.
func isIssuer(issuerBlock, issuedBlock *pem.Block) bool {
	issuer, err := x509.ParseCertificate(issuerBlock.Bytes)
	if err != nil {
		return false
	}
	issued, err := x509.ParseCertificate(issuedBlock.Bytes)
	return err == nil && bytes.Equal(issued.RawIssuer, issuer.RawSubject) &&
		!bytes.Equal(issued.RawIssuer, issued.RawSubject)
}
