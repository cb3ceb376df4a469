//! `tls_config`: whom a client trusts, and how it proves who it is.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

use crate::config::Tls;
use crate::{crypto, input};

/// The PEM texts of a `tls_config` as they are now.
#[derive(PartialEq)]
pub struct Pems {
    ca: Option<String>,
    /// The certificate and its key.
    identity: Option<(String, String)>,
}

impl Pems {
    pub fn read(tls: &Tls) -> Result<Self, input::Error> {
        Ok(Self {
            ca: tls.ca.as_ref().map(|ca| ca.reveal()).transpose()?,
            identity: match &tls.identity {
                Some((cert, key)) => Some((cert.reveal()?, key.reveal()?)),
                None => None,
            },
        })
    }
}

/// `encrypted` is false for plain HTTP, which needs no roots: the system's are slow to load, and a
/// small container has none.
pub fn client_config(tls: &Tls, pems: &Pems, encrypted: bool) -> Result<ClientConfig, String> {
    let provider = Arc::new(crypto::provider());
    let own = |trust| Arc::new(Verifier(trust, provider.clone()));
    let verifier: Arc<dyn ServerCertVerifier> = match &pems.ca {
        _ if tls.insecure_skip_verify => own(Trust::Anybody),
        Some(ca) => own(Trust::listed(ca, &provider)?),
        None if !encrypted => own(Trust::Nobody),
        None => Arc::new(
            rustls_platform_verifier::Verifier::new(provider.clone()).map_err(|error| {
                format!("{error}; install the system's roots or give `ca_file`")
            })?,
        ),
    };
    let versions = match tls.only_tls13 {
        true => &[&rustls::version::TLS13],
        false => rustls::ALL_VERSIONS,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(versions)
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(verifier);
    let Some((cert, key)) = &pems.identity else {
        return Ok(builder.with_no_client_auth());
    };
    builder
        .with_client_auth_cert(
            crypto::certificates("cert", cert.as_bytes())?,
            crypto::private_key(key.as_bytes())?,
        )
        .map_err(|error| format!("the key does not go with the certificate: {error}"))
}

#[derive(Debug)]
enum Trust {
    Anybody,
    Nobody,
    /// The certificates of `ca_file`, and those that they signed.
    Listed(Vec<CertificateDer<'static>>, Arc<WebPkiServerVerifier>),
}

impl Trust {
    fn listed(pem: &str, provider: &Arc<CryptoProvider>) -> Result<Self, String> {
        let listed = crypto::certificates("ca", pem.as_bytes())?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(listed.iter().cloned());
        let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone());
        let chains = chains
            .build()
            .map_err(|error| format!("`ca_file`: {error}"))?;
        Ok(Self::Listed(listed, chains))
    }
}

/// Whether a certificate failed only for want of a chain. webpki checks the dates before either.
fn lacks_only_a_chain(error: &Error) -> bool {
    match error {
        Error::InvalidCertificate(CertificateError::UnknownIssuer) => true,
        Error::InvalidCertificate(CertificateError::Other(other)) => {
            other.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity)
        }
        _ => false,
    }
}

#[derive(Debug)]
struct Verifier(Trust, Arc<CryptoProvider>);

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        cert: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let (listed, chains) = match &self.0 {
            Trust::Anybody => return Ok(ServerCertVerified::assertion()),
            Trust::Nobody => return Err(CertificateError::UnknownIssuer.into()),
            Trust::Listed(listed, chains) => (listed, chains),
        };
        match chains.verify_server_cert(cert, intermediates, name, ocsp, now) {
            // As in Go, a certificate that is itself listed needs no chain.
            Err(error) if lacks_only_a_chain(&error) && listed.contains(cert) => {
                verify_server_name(&ParsedCertificate::try_from(cert)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            outcome => outcome,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(
            message,
            cert,
            signed,
            &self.1.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(
            message,
            cert,
            signed,
            &self.1.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.1.signature_verification_algorithms.supported_schemes()
    }
}
