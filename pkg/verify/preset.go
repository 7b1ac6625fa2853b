package verify

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

// presetFiles has one file for each preset. A file is decoded only when its preset is used.
//
//go:embed presets/*.json
var presetFiles embed.FS

// A presetFile is the JSON form of a preset: a recipe and a description of its sender.
type presetFile struct {
	Title, Page, Note string
	Evidence          Evidence
	Aliases           []string
	Recipe            Recipe
	Quirks            quirks
	// UniqueID is set if the sender documents its id as unique to the event.
	UniqueID      bool
	UniqueBody    bool
	SuccessStatus int
	MaxAge        string
	RetryAfter    string
	ReplyNeed     *ReplyNeed
	Key           KeyForm
	Console       Console
}

// A preset is a scheme that is defined by a JSON file in the folder presets.
type preset struct{ name, verifyToken string }

func presetNames() []string {
	files, _ := presetFiles.ReadDir("presets") // embedded files cannot fail to read
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(file.Name(), ".json")
	}
	return names
}

// sendersWithField returns the senders of all [codedSchemes], and of the presets whose files contain
// the named JSON field. It decodes no other file, which keeps a cold start short.
func sendersWithField(field string) []Sender {
	var senders []Sender
	for _, scheme := range codedSchemes {
		senders = append(senders, About(scheme))
	}
	for _, name := range presetNames() {
		data, _ := presetFiles.ReadFile("presets/" + name + ".json") // embedded files cannot fail to read
		if bytes.Contains(data, []byte(`"`+field+`"`)) {
			senders = append(senders, About(preset{name: name}))
		}
	}
	return senders
}

func (p preset) Name() string { return p.name }

func (p preset) read() (file presetFile, err error) {
	data, err := presetFiles.ReadFile("presets/" + p.name + ".json")
	if err != nil {
		return file, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		return file, fmt.Errorf("the preset %s: %w", p.name, err)
	}
	return file, nil
}

func (p preset) about() Sender {
	file, _ := p.read() // compile reports an invalid file
	s := Sender{
		Title: file.Title, Aliases: file.Aliases, Page: file.Page, Note: file.Note, Evidence: file.Evidence,
		UniqueBody: file.UniqueBody, SuccessStatus: file.SuccessStatus, ReplyNeed: file.ReplyNeed,
		Key: file.Key, Console: file.Console,
	}
	s.MaxAge, _ = time.ParseDuration(file.MaxAge) // an absent duration is zero, which means the default
	s.RetryAfter, _ = time.ParseDuration(file.RetryAfter)
	if file.UniqueID {
		s.Identity = UniqueID
	}
	if s.Console.KeyField == "" { // the sender generates the key, so it has only ordinary characters
		s.Key.Must = cmp.Or(s.Key.Must, `[\w+/-]+=*`)
	}
	const usualSuffix = `_(.*_)?((web_?)?hooks?|signing|signature)_(.*_)?(secret|key|token)`
	s.Key.Variable = cmp.Or(s.Key.Variable, strings.ReplaceAll(p.name, "-", "_?")+usualSuffix)
	return file.Recipe.describeSender(s)
}

func (p preset) withSettings(settings map[string]string) (Scheme, error) {
	p.verifyToken = settings[verifyTokenSetting]
	return p, nil
}

func (p preset) compile() (*compiledScheme, error) {
	file, err := p.read()
	if err != nil {
		return nil, err
	}
	return file.Recipe.compile(p.verifyToken, file.Quirks)
}
