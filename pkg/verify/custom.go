package verify

import "errors"

// verifyTokenSetting is the name of the setting that Meta's handshake needs.
const verifyTokenSetting = "verifyToken"

// Custom is the scheme of a sender whose signature a [Recipe] describes.
type Custom struct {
	Recipe *Recipe
	// VerifyToken is the token that the handshake "meta" must send.
	VerifyToken string
}

// Name returns "custom".
func (Custom) Name() string { return "custom" }

func (c Custom) about() Sender {
	s := Sender{
		Title:   "this recipe's sender",
		Console: Console{Where: "In the sender's settings for webhooks", URLField: "URL"},
	}
	if c.Recipe == nil {
		return s
	}
	return c.Recipe.describeSender(s)
}

func (c Custom) withSettings(settings map[string]string) (Scheme, error) {
	c.VerifyToken = settings[verifyTokenSetting]
	return c, nil
}

func (c Custom) compile() (*compiledScheme, error) {
	if c.Recipe == nil {
		return nil, errors.New("the scheme custom needs a recipe")
	}
	return c.Recipe.compile(c.VerifyToken, quirks{SeveralSignatures: c.Recipe.Separator != ""})
}
