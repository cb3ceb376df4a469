//! `tls_server_config`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, version};
use serde::Deserialize;
use tokio_rustls::TlsAcceptor;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    cert: Option<String>,
    cert_file: Option<PathBuf>,
    key: Option<String>,
    key_file: Option<PathBuf>,
    client_ca: Option<String>,
    client_ca_file: Option<PathBuf>,
    client_auth_type: Option<ClientAuth>,
    min_version: Option<Version>,
    max_version: Option<Version>,
}

#[derive(Clone, Copy, Deserialize)]
enum ClientAuth {
    /// A certificate that is asked for and never checked guards nothing.
    #[serde(rename = "NoClientCert", alias = "RequestClientCert")]
    None,
    #[serde(rename = "VerifyClientCertIfGiven")]
    IfGiven,
    #[serde(rename = "RequireAndVerifyClientCert")]
    Required,
}

#[derive(Clone, Copy, Deserialize, PartialEq, PartialOrd)]
#[serde(rename_all = "UPPERCASE")]
enum Version {
    Tls10,
    Tls11,
    Tls12,
    Tls13,
}

impl Keys {
    pub fn acceptor(self, folder: &Path) -> Result<TlsAcceptor, String> {
        let pem = |key: &str, text: Option<String>, file: Option<PathBuf>| match (
            text,
            file.map(|file| folder.join(file)),
        ) {
            (Some(text), None) => Ok(text.into_bytes()),
            (None, Some(file)) => std::fs::read(&file)
                .map_err(|error| format!("`{key}_file`: cannot read {}: {error}", file.display())),
            _ => Err(format!("give one of `{key}_file` and `{key}`")),
        };
        let provider = Arc::new(crate::crypto::provider());
        let allowed =
            self.min_version.unwrap_or(Version::Tls12)..=self.max_version.unwrap_or(Version::Tls13);
        let known = [
            (Version::Tls12, &version::TLS12),
            (Version::Tls13, &version::TLS13),
        ];
        let versions: Vec<_> = known
            .into_iter()
            .filter(|(name, _)| allowed.contains(name))
            .map(|(_, version)| version)
            .collect();
        let builder = ServerConfig::builder_with_provider(Arc::clone(&provider))
            .with_protocol_versions(&versions);
        let builder =
            builder.map_err(|_| "`min_version` and `max_version` must allow TLS12 or TLS13")?;

        let builder = match self.client_auth_type.unwrap_or(ClientAuth::None) {
            ClientAuth::None if self.client_ca.is_some() || self.client_ca_file.is_some() => {
                return Err(
                    "a client CA needs a `client_auth_type`, such as RequireAndVerifyClientCert"
                        .to_owned(),
                );
            }
            ClientAuth::None => builder.with_no_client_auth(),
            kind => {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(certificates(
                    "client_ca",
                    &pem("client_ca", self.client_ca, self.client_ca_file)?,
                )?);
                let verifier =
                    WebPkiClientVerifier::builder_with_provider(Arc::new(roots), provider);
                let verifier = if matches!(kind, ClientAuth::IfGiven) {
                    verifier.allow_unauthenticated()
                } else {
                    verifier
                };
                builder.with_client_cert_verifier(
                    verifier
                        .build()
                        .map_err(|error| format!("`client_ca_file`: {error}"))?,
                )
            }
        };
        let chain = certificates("cert", &pem("cert", self.cert, self.cert_file)?)?;
        // The parser's own message could quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(&pem("key", self.key, self.key_file)?)
            .map_err(|_| "`key_file` holds no unencrypted PEM key")?;
        let config = builder
            .with_single_cert(chain, key)
            .map_err(|error| format!("the key does not go with the certificate: {error}"))?;
        Ok(TlsAcceptor::from(Arc::new(config)))
    }
}

fn certificates(key: &str, pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Option<Vec<_>> = CertificateDer::pem_slice_iter(pem)
        .map(Result::ok)
        .collect();
    found
        .filter(|found| !found.is_empty())
        .ok_or_else(|| format!("`{key}_file` holds no PEM certificate"))
}
