//! `sigv4`: Amazon's Signature Version 4, with given keys or those of its default chain.

use hyper::http;
use reqsign_aws_v4::{
    AssumeRoleCredentialProvider, Credential, DefaultCredentialProvider, PercentEncodingMode,
    RequestSigner, SharedConfig, StaticCredentialProvider,
};
use reqsign_core::{Context, hash};
use reqwest::Request;
use reqwest::header::{AUTHORIZATION, HeaderName};
use tokio::sync::OnceCell;

use super::cloud::Cloud;
use crate::config::SigV4;
use crate::source::http::fault::Fault;

const PAYLOAD_HASH: HeaderName = HeaderName::from_static("x-amz-content-sha256");
const SESSION_TOKEN: HeaderName = HeaderName::from_static("x-amz-security-token");

pub struct Signer {
    keys: SigV4,
    context: Context,
    /// It holds temporary credentials, and renews them.
    inner: OnceCell<reqsign_core::Signer<Credential>>,
}

impl Signer {
    pub fn new(keys: SigV4, cloud: Cloud) -> Self {
        Self {
            keys,
            context: cloud.context(),
            inner: OnceCell::new(),
        }
    }

    pub async fn sign(&self, request: &mut Request) -> Result<(), Fault> {
        let signer = self.inner.get_or_try_init(|| self.build(request.url()));
        let signer = signer.await?;
        let body = request.body().and_then(reqwest::Body::as_bytes);
        let hash = hash::hex_sha256(self.context.crypto_provider()?, body.unwrap_or_default())?;
        let head = http::Request::builder()
            .method(request.method())
            .uri(request.url().as_str())
            .header(PAYLOAD_HASH, hash);
        let (mut head, ()) = head.body(()).map_err(Fault::lasting)?.into_parts();
        head.headers.extend(request.headers().clone());
        signer.sign(&mut head, None).await.map_err(|error| {
            let mut fault = Fault::from(error);
            fault.message += "; give `access_key` and `secret_key`, a `profile` or a role";
            fault
        })?;
        for name in [AUTHORIZATION, SESSION_TOKEN] {
            if let Some(value) = head.headers.get_mut(name) {
                value.set_sensitive(true);
            }
        }
        *request.headers_mut() = head.headers;
        Ok(())
    }

    async fn build(&self, url: &reqwest::Url) -> Result<reqsign_core::Signer<Credential>, Fault> {
        let (keys, region) = (&self.keys, self.region(url).await?);
        let signing = |service| {
            RequestSigner::new(service, &region)
                .with_percent_encoding_mode(PercentEncodingMode::Double)
        };
        let mut chain = DefaultCredentialProvider::builder();
        if let Some(profile) = &keys.profile {
            // As in Amazon's SDKs, a profile that is asked for by name goes before the environment.
            chain = chain.with_profile(profile).no_env();
        }
        let mut signer =
            reqsign_core::Signer::new(self.context.clone(), chain.build(), signing(&keys.service));
        if let Some((id, secret)) = &keys.key {
            let given = StaticCredentialProvider::new(id, &secret.reveal()?);
            signer = signer.with_credential_provider(given);
        }
        let Some(arn) = &keys.role_arn else {
            return Ok(signer);
        };
        let for_sts = signer.clone().with_request_signer(signing("sts"));
        let mut role = AssumeRoleCredentialProvider::new(arn.clone(), for_sts)
            .with_role_session_name("loadcast".to_owned())
            .with_region(region.clone())
            .with_regional_sts_endpoint();
        if let Some(id) = &keys.external_id {
            role = role.with_external_id(id.reveal()?);
        }
        if keys.use_fips_sts_endpoint {
            role = role.with_sts_endpoint(format!("https://sts-fips.{region}.amazonaws.com"));
        }
        Ok(signer.with_credential_provider(role))
    }

    async fn region(&self, url: &reqwest::Url) -> Result<String, Fault> {
        let host = url.domain().unwrap_or_default();
        let in_host = host.strip_prefix("aps-workspaces.");
        let in_host = in_host.and_then(|rest| rest.split('.').next());
        if let Some(region) = self.keys.region.as_deref().or(in_host) {
            return Ok(region.to_owned());
        }
        let mut shared = SharedConfig::new();
        if let Some(profile) = &self.keys.profile {
            shared = shared.with_profile(profile);
        }
        let region = shared.resolve_region(&self.context).await?;
        region.ok_or_else(|| Fault::lasting("give a `region`, or set AWS_REGION"))
    }
}
