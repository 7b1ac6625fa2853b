package verify

import (
	"cmp"
	"strings"
	"time"
)

// appStore is the scheme of App Store Server Notifications, version 2. The body holds a JWT that
// carries its own certificate chain. Apple signs for every app, so the bundle id must be listed in
// the setting "accounts".
type appStore struct {
	bundleIDs accountList
	sandbox   bool
}

func (appStore) Name() string { return "app-store" }

func (appStore) about() Sender {
	return Sender{
		Title:    "The App Store",
		Aliases:  []string{"app-store-server-notifications"},
		Page:     "https://developer.apple.com/documentation/appstoreservernotifications",
		Evidence: PublishedSignature,
		Note: "Use this scheme for App Store Server Notifications, version 2. Only signedPayload is signed, so " +
			"ignore the rest of the body. Apple's root certificate is built in. Certificate revocation is not " +
			"checked. The sandbox needs a separate source. Apple retries for 157 hours, so maxAge is 168h.",
		PublicKey: true,
		InBody:    true,
		KeySource: BuiltInKeys,
		Account:   "bundle id",
		Settings:  []string{"accounts", "sandbox"},
		MaxAge:    168 * time.Hour,
		Time:      SignsTimestamp,
		Identity:  UniqueID,
		Type:      []Place{"json:notificationType"},
		Key:       KeyForm{Name: "a root certificate, only if it is to replace Apple Root CA - G3"},
		Console: Console{
			Where:     "In App Store Connect, under App Information, App Store Server Notifications",
			URLField:  "Server URL",
			Choices:   [][2]string{{"Version", "2"}},
			NoHeaders: true,
		},
	}
}

func (appStore) withSettings(settings map[string]string) (Scheme, error) {
	return appStore{bundleIDs: parseAccounts(settings), sandbox: settings["sandbox"] == "true"}, nil
}

func (s appStore) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:       s.parse,
		check:       s.check,
		payload:     s.payload,
		validate:    func(Keys) error { return s.bundleIDs.checkNotEmpty(s.about()) },
		decodeKey:   decodeRootCertificate,
		builtInKeys: Keys{"apple-root-g3": appleRootG3},
		findKeys:    findAppleSigningKey,
	}, nil
}

func (appStore) parse(r Request) (parsedSignature, error) {
	var token string
	if len(r.Body) > 0 {
		object, err := readObject(r.Body, "signedPayload")
		if err != nil {
			return parsedSignature{}, err
		}
		if token, err = object.text("signedPayload"); err != nil {
			return parsedSignature{}, err
		}
	}
	if token == "" {
		return parsedSignature{}, refuse(ErrMissingSignature, "the body has no signedPayload: choose version 2 of the notifications")
	}
	parsed, err := parseJWT(token, ecdsaP256)
	if err != nil {
		return parsedSignature{}, err
	}
	// The certificates are validated as of this time, which the signature then confirms.
	parsed.signedAt, err = parseTime(Place("json:signedDate").find(nil, jwtPayload(parsed.prefix)), unitMilliseconds)
	return parsed, err
}

func (appStore) payload(body []byte) []byte {
	return jwtPayload([]byte(Place("json:signedPayload").find(nil, body)))
}

// An appleNotification names its app in one of four members, according to its type.
type appleNotification struct {
	ID            string    `json:"notificationUUID"`
	Data          *appleApp `json:"data"`
	Summary       *appleApp `json:"summary"`
	PurchaseToken *appleApp `json:"externalPurchaseToken"`
	AppData       *appleApp `json:"appData"`
}

type appleApp struct {
	BundleID    string `json:"bundleId"`
	Environment string `json:"environment"`
	// An external purchase has no environment field, but a sandbox id has a prefix.
	ExternalPurchaseID string `json:"externalPurchaseId"`
}

const (
	appleProduction = "Production"
	appleSandbox    = "Sandbox"
)

func (a appleApp) environment() string {
	switch {
	case a.ExternalPurchaseID == "":
		return a.Environment
	case strings.HasPrefix(a.ExternalPurchaseID, "SANDBOX"):
		return appleSandbox
	}
	return appleProduction
}

func (s appStore) check(checker *claimChecker, parsed parsedSignature) Result {
	var notification appleNotification
	if !checker.decodeJWT(parsed, &notification) {
		return Result{}
	}
	// Apple signs the transactions on a customer's device with the same certificates. Those have
	// neither of these claims.
	app := cmp.Or(notification.Data, notification.Summary, notification.PurchaseToken, notification.AppData)
	hasRequiredClaims := checker.requireClaim("notificationUUID", notification.ID != "") &&
		checker.requireClaim("data", app != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	environment := appleProduction
	if s.sandbox {
		environment = appleSandbox
	}
	checker.checkAccount(s.bundleIDs, app.BundleID)
	checker.checkEqual("environment", ErrWrongSubject, environment, app.environment())
	checker.checkAge(parsed.signedAt)
	return Result{ID: notification.ID}
}
