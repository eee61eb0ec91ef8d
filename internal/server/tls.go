package server

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/mayfly/mayfly/internal/config"
)

func loadTLS(s *config.Settings) (*tls.Config, error) {
	if s.TLSCertFile == "" || s.TLSKeyFile == "" {
		return nil, errors.New("tls-port needs tls-cert-file and tls-key-file")
	}
	certificate, err := tls.LoadX509KeyPair(s.TLSCertFile, s.TLSKeyFile)
	if err != nil {
		return nil, fmt.Errorf("reading tls-cert-file and tls-key-file: %w", err)
	}
	c := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	switch {
	case slices.Equal(s.TLSProtocols, []string{"TLSv1.3"}):
		c.MinVersion = tls.VersionTLS13
	case slices.Equal(s.TLSProtocols, []string{"TLSv1.2"}):
		c.MaxVersion = tls.VersionTLS12
	}

	switch s.TLSAuthClients {
	case "no":
		return c, nil
	case "optional":
		c.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		c.ClientAuth = tls.RequireAndVerifyClientCert
	}
	// Without a pool of our own, Go would trust any certificate that a public authority has signed.
	if s.TLSCACertFile == "" {
		return nil, errors.New("tls-ca-cert-file is needed to check clients' certificates; to ask for none, set tls-auth-clients no")
	}
	authorities, err := os.ReadFile(s.TLSCACertFile)
	if err != nil {
		return nil, fmt.Errorf("reading tls-ca-cert-file: %w", err)
	}
	c.ClientCAs = x509.NewCertPool()
	if !c.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("tls-ca-cert-file %s holds no PEM certificate", s.TLSCACertFile)
	}
	return c, nil
}
