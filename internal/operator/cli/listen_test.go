package cli

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
)

func TestListenReachesASelfSignedApp(t *testing.T) {
	app := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	app.Config.ErrorLog = log.New(io.Discard, "", 0)
	app.StartTLS()
	defer app.Close()
	to, err := destinations.New("listen", destinations.SpecForAllSources(app.URL, destinations.NewKey()))
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "app.pem")
	certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: app.Certificate().Raw}))
	if err := os.WriteFile(file, []byte("\ufeff"+strings.ReplaceAll(certificate, "\n", "\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	post := func(flags listenFlags) error {
		client, err := flags.newClient()
		if err != nil {
			return err
		}
		_, err = client.Post(t.Context(), to, forward.Message{WebhookID: "evt_1"}, time.Minute)
		return err
	}

	for _, flags := range []listenFlags{{caCert: file}, {insecure: true}} {
		if err := post(flags); err != nil {
			t.Errorf("%+v: %v", flags, err)
		}
	}
	advice := fmt.Sprint(withCertificateAdvice(post(listenFlags{})))
	if !strings.Contains(advice, "self-signed, give --ca-cert FILE") {
		t.Errorf("with neither flag: got %s", advice)
	}
}
