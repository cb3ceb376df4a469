//! `azuread`: a Microsoft Entra token. An application's secret and a workload's identity are both
//! OAuth2's client-credentials grant, and a managed identity is one request to its host.

use std::path::PathBuf;

use reqwest::header::HeaderName;
use reqwest::{Method, Request};

use super::cloud::Cloud;
use super::token::Token;
use crate::config::{AzureAd, AzureIdentity, Secret, Url};
use crate::source::http::fault::Fault;
use crate::source::http::request;

const METADATA_SERVICE: &str = "http://169.254.169.254";
/// Where AKS's webhook mounts the pod's token.
const FEDERATED_TOKEN: &str = "/var/run/secrets/azure/tokens/azure-identity-token";

pub struct Issuer {
    keys: AzureAd,
    cloud: Cloud,
}

/// How an application proves that it is the client.
enum Proof {
    Secret(Secret),
    Assertion(PathBuf),
}

impl Issuer {
    pub fn new(keys: AzureAd, cloud: Cloud) -> Self {
        Self { keys, cloud }
    }

    pub async fn token(&self) -> Result<Token, Fault> {
        let request = match &self.keys.identity {
            AzureIdentity::Application {
                tenant_id,
                client_id,
                client_secret,
            } => self.grant(tenant_id, client_id, Proof::Secret(client_secret.clone())),
            AzureIdentity::Workload {
                tenant_id,
                client_id,
                token_file,
            } => {
                let file = token_file.clone().or_else(federated_token_file);
                let file = file.unwrap_or_else(|| FEDERATED_TOKEN.into());
                self.grant(tenant_id, client_id, Proof::Assertion(file))
            }
            AzureIdentity::Managed { client_id } => self.managed(client_id.clone()),
            AzureIdentity::FromEnvironment { tenant_id } => self.by_environment(tenant_id.clone()),
        }?;
        Token::fetch(self.cloud.pool(request.url()), request).await
    }

    /// In the order of Azure's SDKs: a secret, a workload's identity, a managed one.
    fn by_environment(&self, tenant: Option<String>) -> Result<Request, Fault> {
        let secret = variable("AZURE_CLIENT_SECRET").map(|it| Proof::Secret(Secret::Inline(it)));
        let proof = secret.or_else(|| federated_token_file().map(Proof::Assertion));
        let tenant = tenant.or_else(|| variable("AZURE_TENANT_ID"));
        match (tenant, variable("AZURE_CLIENT_ID"), proof) {
            (Some(tenant), Some(client), Some(proof)) => self.grant(&tenant, &client, proof),
            (_, client, _) => self.managed(client),
        }
    }

    fn grant(&self, tenant: &str, client: &str, proof: Proof) -> Result<Request, Fault> {
        let authority = variable("AZURE_AUTHORITY_HOST");
        let authority = authority.as_deref().unwrap_or(self.keys.authority);
        let authority = authority.trim_end_matches('/');
        let url = Url::parse(&format!("{authority}/{tenant}/oauth2/v2.0/token"))?;
        let mut form = vec![
            ("grant_type", "client_credentials".to_owned()),
            ("client_id", client.to_owned()),
            ("scope", self.keys.scope.clone()),
        ];
        match proof {
            Proof::Secret(secret) => form.push(("client_secret", secret.reveal()?)),
            Proof::Assertion(file) => {
                let kind = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
                form.push(("client_assertion_type", kind.to_owned()));
                form.push(("client_assertion", Secret::File(file).reveal()?));
            }
        }
        request::new(Method::POST, url.reveal(), &form)
    }

    /// App Service and Container Apps name an endpoint of their own; machines have the usual one.
    fn managed(&self, client: Option<String>) -> Result<Request, Fault> {
        let named = variable("IDENTITY_ENDPOINT").zip(variable("IDENTITY_HEADER"));
        let (url, version, header, value) = match named {
            Some((url, secret)) => (url, "2019-08-01", "x-identity-header", secret),
            None => {
                let host = variable("AZURE_POD_IDENTITY_AUTHORITY_HOST");
                let host = host.as_deref().unwrap_or(METADATA_SERVICE);
                let url = format!(
                    "{}/metadata/identity/oauth2/token",
                    host.trim_end_matches('/')
                );
                (url, "2018-02-01", "metadata", "true".to_owned())
            }
        };
        let resource = self.keys.scope.trim_end_matches("/.default").to_owned();
        let mut fields = vec![("api-version", version.to_owned()), ("resource", resource)];
        fields.extend(client.map(|id| ("client_id", id)));
        let mut request = request::new(Method::GET, Url::parse(&url)?.reveal(), &fields)?;
        let header = HeaderName::from_static(header);
        let value = request::sensitive(&header, &value)?;
        request.headers_mut().insert(header, value);
        Ok(request)
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn federated_token_file() -> Option<PathBuf> {
    variable("AZURE_FEDERATED_TOKEN_FILE").map(PathBuf::from)
}
