//! `google_iam`: a token from a credentials file, or from Google's default credentials.

use std::path::PathBuf;

use reqsign_core::{Context, ProvideCredential};
use reqsign_google::{
    Credential, DefaultCredentialProvider, FileCredentialProvider,
    ServiceAccountTokenCredentialProvider, VmMetadataCredentialProvider,
    WellKnownCredentialProvider,
};

use super::cloud::Cloud;
use super::token::Token;
use crate::source::http::fault::Fault;
use crate::source::now;

const SCOPE: &str = "https://www.googleapis.com/auth/monitoring.read";
/// Federated and impersonated credentials are exchanged through IAM, which needs this scope.
const EXCHANGE_SCOPE: &str = "https://www.googleapis.com/auth/cloud-platform";

pub struct Issuer {
    file: Option<PathBuf>,
    context: Context,
}

impl Issuer {
    pub fn new(file: Option<PathBuf>, cloud: Cloud) -> Self {
        let named = || std::env::var_os("GOOGLE_APPLICATION_CREDENTIALS");
        Self {
            file: file.or_else(|| named().filter(|path| !path.is_empty()).map(PathBuf::from)),
            context: cloud.context(),
        }
    }

    pub async fn token(&self) -> Result<Token, Fault> {
        let mut credential = self.credential().await?;
        if let Some(account) = credential.as_mut().and_then(|it| it.service_account.take()) {
            let mut exchange =
                ServiceAccountTokenCredentialProvider::new(account).with_scope(SCOPE);
            if let Some(uri) = self.token_uri() {
                exchange = exchange.with_token_uri(uri)?;
            }
            credential = exchange.provide_credential(&self.context).await?;
        }
        let Some(token) = credential.and_then(|credential| credential.token) else {
            return Err(Fault::lasting(
                "there are no default credentials here; give a `credentials_file`",
            ));
        };
        Ok(Token {
            value: token.access_token,
            life: token.expires_at.map(|end| end.as_second() as f64 - now()),
        })
    }

    async fn credential(&self) -> Result<Option<Credential>, Fault> {
        let Some(file) = &self.file else {
            let chain = DefaultCredentialProvider::builder()
                .no_env()
                .well_known(WellKnownCredentialProvider::new().with_scope(EXCHANGE_SCOPE))
                .vm_metadata(VmMetadataCredentialProvider::new().with_scope(SCOPE));
            return Ok(chain.build().provide_credential(&self.context).await?);
        };
        let file = FileCredentialProvider::new(file.to_string_lossy()).with_scope(EXCHANGE_SCOPE);
        Ok(file.provide_credential(&self.context).await?)
    }

    /// A key names its own issuer, which differs in sovereign clouds.
    fn token_uri(&self) -> Option<String> {
        let key = std::fs::read(self.file.as_ref()?).ok()?;
        let key: serde_json::Value = serde_json::from_slice(&key).ok()?;
        key["token_uri"].as_str().map(str::to_owned)
    }
}
