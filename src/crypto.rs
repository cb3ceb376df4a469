//! The cryptography behind every TLS connection, ours as a client and as a server.

use rustls::crypto::CryptoProvider;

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
