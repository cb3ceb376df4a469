//! What the clouds' credential chains need of this machine: requests, files, programs and
//! cryptography. With these, reqsign brings no second HTTP or TLS stack.

use std::sync::Arc;

use hyper::body::Bytes;
use hyper::http;
use reqsign_core::crypto::CryptoProvider;
use reqsign_core::{CommandExecute, CommandOutput, Context, Error, FileRead, HttpSend, OsEnv};
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use ring::{digest, hmac};
use rustls::pki_types::PrivateKeyDer;

use crate::config::{Http, Tls, Transport};
use crate::source::http::fault::Fault;
use crate::source::http::pool::{Pool, start_of};

/// Seconds. A metadata service answers at once, or is not there.
const METADATA_TIMEOUT: f64 = 5.0;

#[derive(Clone)]
pub struct Cloud {
    /// For a cloud's public services, through the source's proxy and with the system's roots.
    public: Arc<Pool>,
    /// For a metadata service, which no proxy can reach.
    local: Arc<Pool>,
}

impl Cloud {
    pub fn new(source: &Http) -> Self {
        let public = Transport {
            tls: Tls::default(),
            ..source.transport.clone()
        };
        Self {
            public: Pool::new(public, source.timeout).into(),
            local: Pool::new(Transport::default(), METADATA_TIMEOUT).into(),
        }
    }

    pub fn pool(&self, url: &reqwest::Url) -> &Pool {
        match url.scheme() {
            "https" => &self.public,
            _ => &self.local,
        }
    }

    pub fn context(&self) -> Context {
        Context::new()
            .with_http_send(self.clone())
            .with_file_read(Machine)
            .with_command_execute(Machine)
            .with_crypto(Machine)
            .with_env(OsEnv)
    }
}

/// Only the error's own message is kept, since its causes may quote a file of secrets.
impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self {
            message: crate::input::excerpt(&error.to_string(), 300),
            transient: error.is_retryable(),
        }
    }
}

impl std::fmt::Debug for Cloud {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Cloud").finish_non_exhaustive()
    }
}

impl HttpSend for Cloud {
    async fn http_send(
        &self,
        request: http::Request<Bytes>,
    ) -> Result<http::Response<Bytes>, Error> {
        let request = reqwest::Request::try_from(request)
            .map_err(|_| Error::config_invalid("the credentials' address is not a URL"))?;
        let sent = self.pool(request.url()).execute(request).await;
        let mut answer =
            sent.map_err(|fault| Error::unexpected(fault.message).set_retryable(fault.transient))?;
        let mut response = http::Response::new(Bytes::from(start_of(&mut answer).await));
        *response.status_mut() = answer.status();
        response.headers_mut().clone_from(answer.headers());
        Ok(response)
    }
}

#[derive(Debug)]
struct Machine;

impl FileRead for Machine {
    async fn file_read(&self, path: &str) -> Result<Vec<u8>, Error> {
        std::fs::read(path).map_err(|error| {
            Error::config_invalid(format!("cannot read {path}: {error}")).with_source(error)
        })
    }
}

/// For an AWS profile's `credential_process`.
impl CommandExecute for Machine {
    async fn command_execute(&self, program: &str, args: &[&str]) -> Result<CommandOutput, Error> {
        let mut command = std::process::Command::new(program);
        command.args(args);
        let failed = |error: &dyn std::fmt::Display| {
            Error::command_unavailable(format!("cannot run {program}: {error}"))
        };
        let output = tokio::task::spawn_blocking(move || command.output()).await;
        let output = output.map_err(|error| failed(&error))?;
        let output = output.map_err(|error| failed(&error))?;
        Ok(CommandOutput {
            status: output.status.code().unwrap_or(-1),
            stdout: output.stdout,
            stderr: output.stderr,
        })
    }
}

impl CryptoProvider for Machine {
    fn sha1(&self, input: &[u8]) -> Result<[u8; 20], Error> {
        sized(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, input))
    }

    fn sha256(&self, input: &[u8]) -> Result<[u8; 32], Error> {
        sized(digest::digest(&digest::SHA256, input))
    }

    fn hmac_sha1(&self, key: &[u8], input: &[u8]) -> Result<[u8; 20], Error> {
        sized(hmac::sign(
            &hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key),
            input,
        ))
    }

    fn hmac_sha256(&self, key: &[u8], input: &[u8]) -> Result<[u8; 32], Error> {
        sized(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), input))
    }

    fn rsa_pkcs1v15_sha256_sign(&self, pem: &[u8], message: &[u8]) -> Result<Vec<u8>, Error> {
        let unusable = || Error::credential_invalid("`private_key` is not an RSA key in PEM");
        let key = match crate::crypto::private_key(pem) {
            Ok(PrivateKeyDer::Pkcs8(key)) => RsaKeyPair::from_pkcs8(key.secret_pkcs8_der()),
            Ok(PrivateKeyDer::Pkcs1(key)) => RsaKeyPair::from_der(key.secret_pkcs1_der()),
            _ => return Err(unusable()),
        };
        let key = key.map_err(|_| unusable())?;
        let mut signature = vec![0; key.public().modulus_len()];
        let random = ring::rand::SystemRandom::new();
        let signed = key.sign(&RSA_PKCS1_SHA256, &random, message, &mut signature);
        signed.map(|()| signature).map_err(|_| unusable())
    }
}

fn sized<const N: usize>(hash: impl AsRef<[u8]>) -> Result<[u8; N], Error> {
    let hash = hash.as_ref().try_into();
    hash.map_err(|_| Error::unexpected("a hash has the wrong length"))
}
