//! The cryptography behind every TLS connection, ours as a client and as a server.

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

#[allow(
    deprecated,
    reason = "the post-quantum provider takes minutes to compile"
)]
pub fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// Has to come before an HTTP client is built, since reqwest takes the process's default.
pub fn install() {
    // It fails only if a provider is installed already.
    let _ = provider().install_default();
}

/// The certificates in the text of `KEY_file`.
pub fn certificates(key: &str, pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Option<Vec<_>> = CertificateDer::pem_slice_iter(pem)
        .map(Result::ok)
        .collect();
    found
        .filter(|found| !found.is_empty())
        .ok_or_else(|| format!("`{key}_file` holds no PEM certificate"))
}

pub fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, String> {
    // The parser's own message could quote a line of the key.
    PrivateKeyDer::from_pem_slice(pem)
        .map_err(|_| "`key_file` holds no unencrypted PEM key".to_owned())
}
