package server

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mayfly/mayfly/internal/testpeer"
)

// selfSigned makes a certificate for 127.0.0.1, and one file that holds it and its key.
func selfSigned(t *testing.T) (tls.Certificate, string) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	public, private, err := ed25519.GenerateKey(nil)
	check(err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(err)
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	path := filepath.Join(t.TempDir(), "tls.pem")
	check(os.WriteFile(path, text, 0o600))
	pair, err := tls.X509KeyPair(text, text)
	check(err)
	return pair, path
}

func TestTLS(t *testing.T) {
	trusted, path := selfSigned(t)
	stranger, _ := selfSigned(t)
	roots := x509.NewCertPool()
	roots.AddCert(trusted.Leaf)
	for _, c := range []struct {
		flags       string
		certificate tls.Certificate
		maxVersion  uint16
		admitted    bool
	}{
		{"", trusted, 0, true},
		{"", stranger, 0, false},
		{"", tls.Certificate{}, 0, false},
		{"--tls-auth-clients optional", tls.Certificate{}, 0, true},
		{"--tls-auth-clients optional", stranger, 0, false},
		{"--tls-auth-clients no", tls.Certificate{}, tls.VersionTLS12, true},
		{"--tls-protocols TLSv1.3", trusted, tls.VersionTLS12, false},
	} {
		port := testpeer.FreePort(t)
		flags := append(strings.Fields(c.flags), "--tls-port", port, "--tls-cert-file", path, "--tls-key-file", path, "--tls-ca-cert-file", path)
		if err := newTestServer(t, flags...).Listen(); err != nil {
			t.Fatal(err)
		}
		conn := tls.Client(testpeer.Dial(t, "tcp", "127.0.0.1:"+port).Conn, &tls.Config{
			ServerName: "127.0.0.1", RootCAs: roots, MaxVersion: c.maxVersion,
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &c.certificate, nil },
		})
		if reply, err := testpeer.NewClient(t, conn).Try("PING"); (reply.Text == "PONG") != c.admitted {
			t.Errorf("with %q: %v, %v; want admitted: %v", c.flags, reply, err, c.admitted)
		}
	}
}

func TestListenSaysWhatIsMissing(t *testing.T) {
	_, path := selfSigned(t)
	port := testpeer.FreePort(t)
	for want, flags := range map[string][]string{
		"nowhere to listen":          nil,
		"needs tls-cert-file":        {"--tls-port", port},
		"tls-ca-cert-file is needed": {"--tls-port", port, "--tls-cert-file", path, "--tls-key-file", path},
	} {
		if err := newTestServer(t, flags...).Listen(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", flags, err, want)
		}
	}
}
