//! A source's credentials.

use std::path::PathBuf;

use super::context::Context;
use super::keys::{self, AzureCloud, HttpKeys};
use super::secret::{Secret, Url};
use super::transport::Transport;
use crate::input::{Error, bail};

#[derive(Clone, Debug, PartialEq)]
pub enum Auth {
    Basic {
        username: Secret,
        password: Secret,
    },
    Token {
        scheme: String,
        credentials: Secret,
    },
    OAuth2(Box<OAuth2>),
    SigV4(SigV4),
    /// With its credentials file, if it has one.
    GoogleIam(Option<PathBuf>),
    AzureAd(AzureAd),
}

#[derive(Clone, Debug, PartialEq)]
pub struct OAuth2 {
    pub token_url: Url,
    pub client_id: String,
    pub client_secret: Secret,
    /// The scope, and the issuer's own fields.
    pub form: Vec<(String, Secret)>,
    pub transport: Transport,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SigV4 {
    pub service: String,
    pub region: Option<String>,
    /// The access key and its secret.
    pub key: Option<(String, Secret)>,
    pub profile: Option<String>,
    pub role_arn: Option<String>,
    pub external_id: Option<Secret>,
    pub use_fips_sts_endpoint: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AzureAd {
    pub identity: AzureIdentity,
    /// The cloud's issuer of tokens.
    pub authority: &'static str,
    pub scope: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AzureIdentity {
    Application {
        tenant_id: String,
        client_id: String,
        client_secret: Secret,
    },
    Workload {
        tenant_id: String,
        client_id: String,
        token_file: Option<PathBuf>,
    },
    Managed {
        client_id: Option<String>,
    },
    FromEnvironment {
        tenant_id: Option<String>,
    },
}

impl Auth {
    pub(super) fn resolve(
        keys: &mut HttpKeys,
        transport: &Transport,
        context: Context,
    ) -> Result<Option<Self>, Error> {
        let mut given = Vec::new();
        if let Some(basic) = keys.basic_auth.take() {
            let password = context.secret("password", basic.password, basic.password_file)?;
            given.push(Self::Basic {
                username: context.required_secret(
                    "username",
                    basic.username,
                    basic.username_file,
                )?,
                password: password.unwrap_or(Secret::Inline(String::new())),
            });
        }
        if let Some(token) = keys.authorization.take() {
            let (inline, file) = (token.credentials, token.credentials_file);
            given.push(Self::Token {
                scheme: context.text(token.r#type.as_deref().unwrap_or("Bearer"))?,
                credentials: context.required_secret("credentials", inline, file)?,
            });
        }
        let (inline, file) = (keys.bearer_token.take(), keys.bearer_token_file.take());
        if let Some(credentials) = context.secret("bearer_token", inline, file)? {
            let scheme = "Bearer".to_owned();
            given.push(Self::Token {
                scheme,
                credentials,
            });
        }
        if let Some(keys) = keys.oauth2.take() {
            let grant = OAuth2::resolve(keys, transport.clone(), context);
            given.push(Self::OAuth2(
                grant.map_err(|error| error.at("`oauth2`"))?.into(),
            ));
        }
        if let Some(keys) = keys.sigv4.take() {
            let keys = SigV4::resolve(keys, context);
            given.push(Self::SigV4(keys.map_err(|error| error.at("`sigv4`"))?));
        }
        if let Some(keys) = keys.google_iam.take() {
            let file = context.optional(keys.credentials_file)?;
            given.push(Self::GoogleIam(
                file.map(|file| context.base_dir.join(file)),
            ));
        }
        if let Some(keys) = keys.azuread.take() {
            let keys = AzureAd::resolve(keys, context);
            given.push(Self::AzureAd(keys.map_err(|error| error.at("`azuread`"))?));
        }
        if given.len() > 1 {
            bail!(
                "give only one of `basic_auth`, `authorization`, `bearer_token`, `oauth2`, \
                 `sigv4`, `google_iam` and `azuread`"
            );
        }
        Ok(given.pop())
    }
}

impl OAuth2 {
    fn resolve(keys: keys::OAuth2, mut source: Transport, context: Context) -> Result<Self, Error> {
        let mut form = Vec::new();
        if !keys.scopes.is_empty() {
            form.push(("scope".to_owned(), context.inline(&keys.scopes.join(" "))?));
        }
        for (name, value) in keys.endpoint_params {
            form.push((name, context.inline(&value)?));
        }
        source.tls.server_name = None;
        let (secret, file) = (keys.client_secret, keys.client_secret_file);
        Ok(Self {
            token_url: context.url("token_url", &keys.token_url)?,
            client_id: context.text(&keys.client_id)?,
            client_secret: context.required_secret("client_secret", secret, file)?,
            form,
            transport: source.with(
                keys.tls_config,
                keys.proxy_url,
                keys.no_proxy,
                keys.proxy_from_environment,
                context,
            )?,
        })
    }
}

impl SigV4 {
    fn resolve(keys: keys::SigV4, context: Context) -> Result<Self, Error> {
        let id = context.optional(keys.access_key)?;
        let secret = context.optional(keys.secret_key)?;
        if id.is_some() != secret.is_some() {
            bail!("give both `access_key` and `secret_key`, or neither");
        }
        let role_arn = context.optional(keys.role_arn)?;
        let external_id = context.optional(keys.external_id)?;
        if external_id.is_some() && role_arn.is_none() {
            bail!("`external_id` needs a `role_arn`");
        }
        let service = context.optional(keys.service_name)?;
        Ok(Self {
            service: service.unwrap_or_else(|| "aps".to_owned()),
            region: context.optional(keys.region)?,
            key: id.zip(secret.map(Secret::Inline)),
            profile: context.optional(keys.profile)?,
            role_arn,
            external_id: external_id.map(Secret::Inline),
            use_fips_sts_endpoint: keys.use_fips_sts_endpoint,
        })
    }
}

impl AzureAd {
    fn resolve(keys: keys::AzureAd, context: Context) -> Result<Self, Error> {
        let given = (
            keys.oauth,
            keys.workload_identity,
            keys.managed_identity,
            keys.sdk,
        );
        let identity = match given {
            (Some(keys), None, None, None) => AzureIdentity::Application {
                tenant_id: context.text(&keys.tenant_id)?,
                client_id: context.text(&keys.client_id)?,
                client_secret: context.inline(&keys.client_secret)?,
            },
            (None, Some(keys), None, None) => AzureIdentity::Workload {
                tenant_id: context.text(&keys.tenant_id)?,
                client_id: context.text(&keys.client_id)?,
                token_file: keys
                    .token_file_path
                    .map(|path| context.path(&path))
                    .transpose()?,
            },
            (None, None, Some(keys), None) => AzureIdentity::Managed {
                client_id: context.optional(keys.client_id)?,
            },
            (None, None, None, Some(keys)) => AzureIdentity::FromEnvironment {
                tenant_id: context.optional(keys.tenant_id)?,
            },
            _ => bail!(
                "give exactly one of `managed_identity`, `workload_identity`, `oauth` and `sdk`"
            ),
        };
        let (authority, domain) = match keys.cloud.unwrap_or(AzureCloud::Public) {
            AzureCloud::Public => ("https://login.microsoftonline.com", "com"),
            AzureCloud::China => ("https://login.chinacloudapi.cn", "cn"),
            AzureCloud::Government => ("https://login.microsoftonline.us", "us"),
        };
        // Queries have an audience of their own, beside the one that Prometheus writes with.
        let for_queries = || format!("https://prometheus.monitor.azure.{domain}/.default");
        Ok(Self {
            identity,
            authority,
            scope: context.optional(keys.scope)?.unwrap_or_else(for_queries),
        })
    }
}
