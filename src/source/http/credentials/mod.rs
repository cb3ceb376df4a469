//! Proves who we are to a source: one file for each kind of credentials that has to be fetched.

mod aws;
mod azure;
mod cloud;
mod google;
mod oauth2;
mod token;

use reqwest::Request;

use self::cloud::Cloud;
use super::fault::Fault;
use super::request::{authorize, basic};
use crate::config::{Auth, Http, Secret};

pub struct Credentials {
    kind: Kind,
    token: token::Cache,
}

enum Kind {
    Basic(Secret, Secret),
    Given(String, Secret),
    OAuth2(Box<oauth2::Issuer>),
    Aws(Box<aws::Signer>),
    Google(google::Issuer),
    Azure(azure::Issuer),
}

impl Credentials {
    pub fn new(settings: &Http) -> Option<Self> {
        let cloud = || Cloud::new(settings);
        let kind = match settings.auth.clone()? {
            Auth::Basic { username, password } => Kind::Basic(username, password),
            Auth::Token {
                scheme,
                credentials,
            } => Kind::Given(scheme, credentials),
            Auth::OAuth2(grant) => Kind::OAuth2(oauth2::Issuer::new(*grant, settings).into()),
            Auth::SigV4(keys) => Kind::Aws(aws::Signer::new(keys, cloud()).into()),
            Auth::GoogleIam(file) => Kind::Google(google::Issuer::new(file, cloud())),
            Auth::AzureAd(keys) => Kind::Azure(azure::Issuer::new(keys, cloud())),
        };
        let token = token::Cache::default();
        Some(Self { kind, token })
    }

    /// Has to come last, since a signature covers the rest. Returns a password that it used.
    pub async fn add_to(&self, request: &mut Request) -> Result<Option<String>, Fault> {
        let header = match &self.kind {
            Kind::Basic(username, password) => {
                let password = password.reveal()?;
                authorize(request, &basic(&username.reveal()?, &password))?;
                return Ok(Some(password));
            }
            Kind::Aws(signer) => {
                let signed = signer.sign(request).await;
                return signed.map(|()| None).map_err(|fault| fault.at("sigv4"));
            }
            Kind::Given(scheme, credentials) => format!("{scheme} {}", credentials.reveal()?),
            Kind::OAuth2(issuer) => self.token.bearer("oauth2", issuer.token()).await?,
            Kind::Google(issuer) => self.token.bearer("google_iam", issuer.token()).await?,
            Kind::Azure(issuer) => self.token.bearer("azuread", issuer.token()).await?,
        };
        authorize(request, &header).map(|()| None)
    }

    /// Drops a token that the source has refused. True if there was one.
    pub async fn forget(&self) -> bool {
        self.token.forget().await
    }
}
