package keyfile

import (
	"math/rand/v2"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// Each key has Zq7 in it, which no error may quote.
var keys = map[string]string{
	"stripe":   "whsec_Zq7hT4mVx09LkR2bN8cWy3PdF6gJs1Ae",
	"standard": "whsec_Zq7hT4mV+09LkR2b/8cWy3PdF6gJs1AeU5o=",
	"github":   "Zq7hT4-mVx09!LkR2bN8cWy3PdF6gJs1Ae",
	"sensedia": "Zq7hT4mVx09LkR2bN8cWy3PdF6gJs1AeU5o=",
	"shopify":  "Zq7d41e0c2b95a7f8836d41e0c2b95a7f",
	"qstash":   "sig_Zq7hT4mVx09LkR2bN8cWy3PdF6gJ",
}

const hex = "3f9a1c7e5b2d8f406a1b9c3d7e5f2a8b4c6d0e1f"

func read(scheme, text string) (Key, error) {
	sender, _ := verify.Lookup(scheme)
	return Read([]byte(text), sender, verify.Current)
}

// In these tables, § stands for the key.
func TestAKeyAsPeopleSaveIt(t *testing.T) {
	for text, variable := range map[string]string{
		"§": "", "\ufeff§\r\n\r\n": "", "§ # prod": "", "§\t# prod, rolled in May": "", "# produ\xe7\xe3o\n\"§\"": "",
		"'§'": "", "`§`": "", "“§”": "", `"§",`: "", "```\n§\n```": "", "\u200b§\u200e\u00a0": "", `["§"]`: "",

		"webhook_secret=§":                 "webhook_secret",
		"my_var=§":                         "my_var",
		"WebhookSecret=§":                  "WebhookSecret",
		"webhooksecret=§":                  "webhooksecret",
		"Gh_Value=§":                       "Gh_Value",
		"APP_2=§":                          "APP_2",
		`Whatever="§"`:                     "Whatever",
		"# secret: from the console\n§":    "",
		"# HOOK_SECRET=old\nHOOK_SECRET=§": "HOOK_SECRET",
		"WEBHOOK_SECRET_FILE=/run/secrets/a\nWEBHOOK_SECRET=§": "WEBHOOK_SECRET",
		"k8s_hook=§ # live":                          "k8s_hook",
		"s = §":                                      "s",
		"KEY=\u200b§":                                "KEY",
		"export s='§'":                               "s",
		`declare -x HOOK="§"`:                        "HOOK",
		`$env:HOOK = "§"`:                            "HOOK",
		`$Env:HOOK='§'`:                              "HOOK",
		"set HOOK=§":                                 "HOOK",
		`set "HOOK=§"`:                               "HOOK",
		`setx HOOK "§"`:                              "HOOK",
		"set -gx HOOK §":                             "HOOK",
		"ENV HOOK=§":                                 "HOOK",
		"secret: §":                                  "secret",
		"Signing secret: §":                          "Signing secret",
		"Secret:§":                                   "Secret",
		"---\napp:\n  hook: \"§\"\n":                 "app.hook",
		"environment:\n  - HOOK=§":                   "environment.HOOK",
		"[hooks]\nsecret = '§'":                      "hooks.secret",
		`{"secret": "§"}`:                            "secret",
		`"secret": "§",`:                             "secret",
		`{"a": {"b": "§", "port": 1}}`:               "a.b",
		`const endpointSecret = '§'; // live`:        "endpointSecret",
		`const secret: string = "§";`:                "secret",
		`secret := "§"`:                              "secret",
		`$secret = '§';`:                             "secret",
		`'secret' => '§',`:                           "secret",
		`os.environ["HOOK"] = "§"`:                   "HOOK",
		`private static final String SECRET = "§";`:  "SECRET",
		"PORT=80\nWEBHOOK_SECRET=§\nDEBUG=\nA=$HOME": "WEBHOOK_SECRET",
	} {
		for scheme, key := range keys {
			text := strings.ReplaceAll(text, "§", key)
			if got, err := read(scheme, text); err != nil || got.Value != key || got.Variable != variable {
				t.Errorf("%s: %q: got %+v, %v", scheme, text, got, err)
			}
		}
	}
}

func TestAKeyMayContainAnyCharacter(t *testing.T) {
	for _, key := range []string{"whsec_SECRET+/x==", "SECRETKEY=", "a=b c", "It's a secret to nobody", "p@ss=w:o#r(d)-ação"} {
		for _, text := range []string{
			key, `"` + key + `"`, "WEBHOOK_SECRET=" + key + " # live", `export s="` + key + `"`,
			"\xff\xfe" + utf16(key+"\r\n"),
		} {
			if got, err := read("github", text); got.Value != key || err != nil {
				t.Errorf("%q: got %q, %v", text, got.Value, err)
			}
		}
	}
	for text, key := range map[string]string{`pa$$w\rd`: `pa$$w\rd`, `KEY='pa$$w\rd'`: `pa$$w\rd`, `{"key": "a\"$\\b"}`: `a"$\b`} {
		if got, err := read("github", text); got.Value != key || err != nil {
			t.Errorf("%q: got %q, %v", text, got.Value, err)
		}
	}
}

func TestABareKeyIsNotReadAsAnAssignment(t *testing.T) {
	for _, key := range []string{"Xk=9fK2mQx7LpR4tVb8NcY3hJd6WsZa1GeU!q7", "ab:9fK2mQx7LpR4tVb8NcY3hJd6WsZa1GeU!q7", "Zq7hT4=mVx09", "Xk:=9f$K2", "Xk=>9f!K2"} {
		for _, text := range []string{key, key + " # prod", "Secret:\n  " + key} {
			if got, err := read("sensedia", text); err != nil || got.Value != key || got.Variable != "" || got.Warning == "" {
				t.Errorf("%q: got %+v, %v", text, got, err)
			}
		}
	}
}

func TestAGeneratedPasswordIsNeverTruncated(t *testing.T) {
	const passwords = 2000
	// Most that are refused start with a quote or #, or end with a quote.
	for symbols, percentRefused := range map[string]int{"!@#$%^&*": 2, "!@#$%^&*()-_=+[]{}:;,.?": 3, "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~": 9} {
		alphabet := "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789" + symbols
		random, refused := rand.New(rand.NewPCG(1, 2)), 0
		for range passwords {
			password := make([]byte, 40)
			for i := range password {
				password[i] = alphabet[random.IntN(len(alphabet))]
			}
			if matches(`^("[^"]*"|'[^']*'|`+"`[^`]*`"+`)[,;]?$`, string(password)) {
				continue // it cannot be distinguished from a key in quotes
			}
			if got, err := read("github", string(password)); err != nil {
				refused++
			} else if got.Value != string(password) || got.Variable != "" {
				t.Errorf("%s: got %+v", password, got)
			}
		}
		t.Logf("%s: %d of %d are refused", symbols, refused, passwords)
		if refused*100 > passwords*percentRefused {
			t.Errorf("%s: over %d%% are refused", symbols, percentRefused)
		}
	}
}

func TestSenderSpecificNames(t *testing.T) {
	for _, test := range [][2]string{
		{"shopify", "Client secret: §"},
		{"shopify", "SHOPIFY_CLIENT_SECRET=§"},
		{"stripe", "Whatever=§"},
		{"stripe", "STRIPE_API_KEY=§"},
		{"stripe", "STRIPE_CONNECT_WEBHOOK_SECRET=§\nPORT=1"},
		{"stripe", "STRIPE_WEBHOOK_SECRET=§\nMAIL_WEBHOOK_SECRET=whsec_other"},
		{"github", "GITHUB_WEBHOOK_SECRET_NAME=prod/hook\nWEBHOOK_SECRET=§"},
		{"github", `{"data": {"secret": "§"}}`},
		{"sensedia", "NAME=§"},
	} {
		if got, err := read(test[0], strings.ReplaceAll(test[1], "§", keys[test[0]])); err != nil || got.Value != keys[test[0]] {
			t.Errorf("%s: %q: got %+v, %v", test[0], test[1], got, err)
		}
	}
}

func utf16(text string) string {
	var units []byte
	for _, r := range text {
		units = append(units, byte(r), byte(r>>8))
	}
	return string(units)
}

const application = `# The shop
DATABASE_URL=postgres://shop:pa$$@db/shop
CERT="-----BEGIN CERTIFICATE-----
MIIB=
-----END CERTIFICATE-----"
STRIPE_SECRET_KEY=sk_test_Zq7
STRIPE_WEBHOOK_SECRET=whsec_stripe
CLERK_SECRET_KEY=sk_test_Zq7
CLERK_WEBHOOK_SECRET=whsec_Y2xlcms=
GITHUB_CLIENT_SECRET=Zq7
GITHUB_WEBHOOK_SECRET="the hook's"
SLACK_CLIENT_SECRET=Zq7
SLACK_SIGNING_SECRET=abc123
SHOPIFY_API_KEY=Zq7
SHOPIFY_API_SECRET=def456
QSTASH_NEXT_SIGNING_KEY=sig_next
QSTASH_CURRENT_SIGNING_KEY=sig_current
`

func TestTheKeyIsChosenFromAWholeEnvFile(t *testing.T) {
	for scheme, want := range map[string][2]string{
		"stripe":   {"STRIPE_WEBHOOK_SECRET", "whsec_stripe"},
		"standard": {"CLERK_WEBHOOK_SECRET", "whsec_Y2xlcms="},
		"github":   {"GITHUB_WEBHOOK_SECRET", "the hook's"},
		"slack":    {"SLACK_SIGNING_SECRET", "abc123"},
		"shopify":  {"SHOPIFY_API_SECRET", "def456"},
		"qstash":   {"QSTASH_CURRENT_SIGNING_KEY", "sig_current"},
	} {
		if got, err := read(scheme, application); err != nil || [2]string{got.Variable, got.Value} != want {
			t.Errorf("%s: got %+v, %v", scheme, got, err)
		}
	}
	if got, err := Read([]byte(application), verify.About(verify.QStash{}), "next"); err != nil || got.Value != "sig_next" {
		t.Errorf("next: got %+v, %v", got, err)
	}
	if got, err := read("stripe", "API=sk_live_Zq7\nPAY_HOOK=whsec_abc\nPORT=1"); err != nil || got.Variable != "PAY_HOOK" {
		t.Errorf("by its prefix: got %+v, %v", got, err)
	}
	if got, err := read("github", "slack:\n  signing_secret: a\ngithub:\n  webhook_secret: b\n"); err != nil || got.Value != "b" {
		t.Errorf("by its scope: got %+v, %v", got, err)
	}
}

func TestWhatIsRefusedForEverySender(t *testing.T) {
	for text, cause := range map[string]string{
		"§\n\nx§":                     "lines 1 and 3 could both be the key",
		"HOOK_SECRET=§\nZq7hT4mV":     "line 2 may be the rest of a key",
		"MY_KEY=§$REST":               "single quotes",
		`MY_KEY="§\n"`:                "single quotes",
		"\nMY_KEY=\"§":                "line 2 has an open quote",
		"MY_KEY=\"§\nZq7\"":           "runs over several lines",
		`KEY="§" + rest`:              "after the closing quote",
		"MY_KEY=":                     "there is no key",
		"webhook_secret=":             "there is no key",
		"#§":                          "is a comment",
		"§s\xe9curit\xe9":             "line 1 is not UTF-8",
		"Zq7\u200b§":                  "U+200B",
		"\x1b[200~§":                  "U+001B",
		"Secret\t§":                   "U+0009",
		"Signing secret §":            "a label or other words",
		"Ready! The secret is § (^C)": "a label or other words",
		"Secret: § Copy":              "a label or other words",
		`new Webhook("§")`:            "code around the key",
		`{secret: "§"}`:               "around the key",
		"<secret>§</secret>":          "around the key",
		`KEY="'§'"`:                   "around the key",
		`"§" "`:                       "after the closing quote",
		"whsec_••••••••":              "masked",
		"whsec_****Zq7":               "masked",
		"whsec_Zq7...":                "masked",
		"KEY=whsec_xxxxxxxxxxxx":      "masked",
		"KEY=your-secret-here":        "placeholder",
		"secret: process.env.HOOK":    "placeholder",
		"<your key>":                  "placeholder",
		"https://api.example/Zq7":     "a URL",
		"sk_test_Zq7":                 "has an API key",
		"TOKEN=ghp_Zq7":               "has a GitHub access token",
		"sha256=Zq7":                  "has a signature",

		"HOOK_SECRET=§\n\nZq7hT4mV":                       "line 3 may be the rest of a key",
		"# WEBHOOK_SECRET=§\nNODE_ENV=production-eu":      "another key is named beside line 2",
		`{"secret": 12345678901234567890, "env": "live"}`: "another key is named",
		"§\ufe0f":                              "U+FE0F",
		"§\u3164":                              "U+3164",
		"*§*":                                  "around the key",
		"「§」":                                  "around the key",
		`§\n`:                                  "around the key",
		`string secret = @"§";`:                "around the key",
		"§Reveal":                              "a button's text",
		"§Copy":                                "a button's text",
		"webhookSecret:§":                      "a label",
		"password:§":                           "a label",
		"Chave:§":                              "a label",
		"secret：§":                             "a label",
		"secret,§":                             "a label",
		".env:WEBHOOK_SECRET=§":                "a label",
		"12:WEBHOOK_SECRET=§":                  "a label",
		"+WEBHOOK_SECRET=§":                    "a label",
		"--secret=§":                           "a label",
		"WEBHOOK_SECRET?=§":                    "a label",
		`Environment="WEBHOOK_SECRET=§"`:       "a label",
		"$GITHUB_WEBHOOK_SECRET":               "where the key is kept",
		"$env:WEBHOOK_SECRET":                  "where the key is kept",
		"GITHUB_WEBHOOK_SECRET":                "where the key is kept",
		"/run/secrets/github_webhook":          "where the key is kept",
		"secret = var.webhook_secret":          "where the key is kept",
		"const secret = config.webhookSecret;": "where the key is kept",
		"secret = getSecret()":                 "where the key is kept",
		"secret: *hook":                        "where the key is kept",
		"secret: ENC[AES256_GCM,data:Zq7]":     "encrypted",
		`KEY="encrypted:Zq7"`:                  "encrypted",

		"A=Zq7\nB=Zq7": "none of its 2 values is plainly",

		"WEBHOOK_SECRET=§\nWEBHOOK_SECRET=§x": "WEBHOOK_SECRET (line 1) and WEBHOOK_SECRET (line 2) could both be",
	} {
		for scheme, key := range keys {
			text := strings.ReplaceAll(text, "§", key)
			if got, err := read(scheme, text); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "Zq7") {
				t.Errorf("%s: %q: got %+v, %v, want %q", scheme, text, got, err, cause)
			}
		}
	}
}

func TestWhatIsRefusedForOneSender(t *testing.T) {
	for _, test := range [][3]string{
		{"stripe", "Zq7hT4mVx09LkR2bN8cWy3PdF6gJs1Ae", "starts with whsec_"},
		{"stripe", "whsec_Zq7whsec_Zq7", "pasted twice"},
		{"stripe", "STRIPE_KEY=sk_live_Zq7\nSTRIPE_WEBHOOK_SECRET=", "STRIPE_WEBHOOK_SECRET (line 2) is empty"},
		{"stripe", "PORT=1\nCLERK_WEBHOOK_SECRET=whsec_Zq7", "none of its 2 values"},
		{"standard", "re_Zq7", "followed by Base64"},
		{"standard", "d2hzZWNfWnE3aFQ0bVZ4MDlMa1IyYg==", "Base64 of the key"},
		{"github", "secret: >-\n  Zq7", "none of its 2 values"},
		{"github", `Zq7hT4"`, "around the key"},
		{"slack", "xoxb-Zq7", "a Slack bot token"},
		{"slack", "Zq7hT4=mVx09", "may be NAME=value"},
		{"github", "prod=Zq7kq0zzl2mmx71a", "may be NAME=value"},
		{"github", "my-team=Zq7-2026", "may be NAME=value"},
		{"github", "Whatever=" + keys["github"], "may be NAME=value"},
		{"github", "gh:" + hex, "may be NAME=value"},
		{"github", "Schlüssel:" + hex, "may be NAME=value"},
		{"github", "密钥：" + hex, "may be NAME=value"},
		{"github", "secret->" + hex, "a label"},
		{"github", hex + "</code>", "around the key"},
		{"github", `secret = ENV["Zq7"]`, "around the key"},
		{"github", hex + "%", "around the key"},
		{"github", "_" + hex + "_", "around the key"},
		{"github", "WEBHOOK_SECRET=" + hex + "#prod", "around the key"},
		{"github", "WEBHOOK_SECRET==" + hex, "around the key"},
		{"github", "data:\n  webhook-secret: WnE3aFQ0", "Kubernetes"},
		{"github", "GITHUB_WEBHOOK_SECRET_FILE=Zq7\nPORT=3", "none of its 2 values"},
		{"github", "GITHUB_WEBHOOK_SECRET_NAME=prod/Zq7", "named as the place where a key is kept"},
		{"github", "GITHUB_WEBHOOK_SECRET_OLD=Zq7\nWEBHOOK_SECRET=Zq7a", "could both be the key"},
		{"stripe", "STRIPE_WEBHOOK_SECRET_OLD=whsec_Zq7\nWEBHOOK_SECRET=whsec_Zq7a", "could both be the key"},
		{"stripe", "STRIPE_CONNECT_WEBHOOK_SECRET=whsec_Zq7\nWEBHOOK_SECRET=whsec_Zq7a", "could both be the key"},
		{"stripe", "CLERK_WEBHOOK_SECRET=whsec_Zq7", "a secret of another sender"},
		{"slack", "SLACK_CLIENT_SECRET=Zq7", "named as another secret"},
		{"slack", "Client Secret: Zq7", "named as another secret"},
		{"shopify", "SHOPIFY_API_KEY=Zq7", "named as another secret"},
		{"shopify", `client_id = "Zq7"`, "named as another secret"},
		{"github", "GITHUB_CLIENT_SECRET=Zq7", "named as another secret"},
		{"github", "my phrase # 1", "may end in a comment"},
		{"github", "PORT=1\nWEBHOOK_SECRET=whsec_Zq7", "none of its 2 values"},
		{"github", "kind: Secret\ndata:\n  github-webhook-secret: WnE3", "Kubernetes"},
		{"sensedia", application, "none of its 14 values"},
	} {
		if got, err := read(test[0], test[1]); err == nil || !strings.Contains(err.Error(), test[2]) || strings.Contains(err.Error(), "Zq7") {
			t.Errorf("%s: %q: got %+v, %v, want %q", test[0], test[1], got, err, test[2])
		}
	}
}

func TestAnUnusualKeyGetsAWarning(t *testing.T) {
	for text, want := range map[string]string{"8f742231b10e8888abcd99edabcd85a5": "", "8f742231b10e": "does not look like the app's Signing Secret"} {
		if got, err := read("slack", text); err != nil || !strings.Contains(got.Warning, want) || want == "" && got.Warning != "" {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestPossibleLabelsAndPunctuationGetAWarning(t *testing.T) {
	for key, warned := range map[string]bool{
		hex: false, keys["github"]: false, keys["sensedia"]: false,
		keys["github"] + "%": true, keys["github"] + "#prod": true, "@" + hex: true, hex + "&&": true, "webhookSecretValue": true,
	} {
		if got, err := read("github", key); err != nil || got.Value != key || warned != (got.Warning != "") {
			t.Errorf("%q: got %+v, %v", key, got, err)
		}
	}
}

func TestRawTakesTheTextAsItIs(t *testing.T) {
	const key = `KEY="•••" # $a`
	if got, err := ReadRaw([]byte("\ufeff" + key + "\r\n")); err != nil || got.Value != key {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(application)
	f.Add(`{"a": ["b", {"c": "d"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := read("github", text); err == nil && (got.Value == "" || got.Value != strings.TrimSpace(got.Value)) {
			t.Errorf("%q gave the key %q", text, got.Value)
		}
	})
}
