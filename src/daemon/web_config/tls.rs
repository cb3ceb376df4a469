//! `tls_server_config`.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, version};
use serde::Deserialize;
use tokio_rustls::TlsAcceptor;

use crate::crypto::{certificates, private_key};

/// It reads its files for each connection, as Prometheus does, so a renewed certificate is served
/// at once.
pub struct Tls {
    keys: Keys,
    folder: PathBuf,
    /// The files as they were last read, and the last acceptor that worked.
    current: Mutex<(Vec<Option<Vec<u8>>>, TlsAcceptor)>,
}

impl Tls {
    pub fn new(keys: Keys, folder: &Path) -> Result<Self, String> {
        Ok(Self {
            current: Mutex::new((keys.files(folder), keys.acceptor(folder)?)),
            folder: folder.to_owned(),
            keys,
        })
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        let files = self.keys.files(&self.folder);
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if current.0 != files {
            current.0 = files;
            // A certificate and its key are seldom written at the same moment.
            match self.keys.acceptor(&self.folder) {
                Ok(acceptor) => current.1 = acceptor,
                Err(reason) => tracing::warn!(reason, "the old certificate stays"),
            }
        }
        current.1.clone()
    }
}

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
    fn files(&self, folder: &Path) -> Vec<Option<Vec<u8>>> {
        let files = [&self.cert_file, &self.key_file, &self.client_ca_file];
        let read = |file| std::fs::read(folder.join(file)).ok();
        files.into_iter().flatten().map(read).collect()
    }

    fn acceptor(&self, folder: &Path) -> Result<TlsAcceptor, String> {
        let pem = |key: &str, text: &Option<String>, file: &Option<PathBuf>| match (
            text,
            file.as_ref().map(|file| folder.join(file)),
        ) {
            (Some(text), None) => Ok(text.clone().into_bytes()),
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
                    &pem("client_ca", &self.client_ca, &self.client_ca_file)?,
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
        let chain = certificates("cert", &pem("cert", &self.cert, &self.cert_file)?)?;
        let key = private_key(&pem("key", &self.key, &self.key_file)?)?;
        let config = builder
            .with_single_cert(chain, key)
            .map_err(|error| format!("the key does not go with the certificate: {error}"))?;
        Ok(TlsAcceptor::from(Arc::new(config)))
    }
}
