//! The keys of the sources that speak HTTP, as they are written. They are Prometheus's own.
//! Doc comments here become the JSON Schema's descriptions.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::Duration;

/// Declares a source's own keys beside those of the HTTP client. `#[serde(flatten)]` would lose
/// the line and the spelling of an unknown key.
macro_rules! with_http_keys {
    ($(#[$meta:meta])* $name:ident { $($own:tt)* }) => {
        with_http_keys! {
            @with $(#[$meta])* $name { $($own)* }
            /// How long one request may take. Default 1m for a query, 10s for a scrape.
            timeout: Option<Duration>,
            basic_auth: Option<BasicAuth>,
            authorization: Option<Authorization>,
            /// The older spelling of `authorization.credentials`.
            bearer_token: Option<String>,
            /// The older spelling of `authorization.credentials_file`.
            bearer_token_file: Option<String>,
            oauth2: Option<OAuth2>,
            sigv4: Option<SigV4>,
            google_iam: Option<GoogleIam>,
            azuread: Option<AzureAd>,
            tls_config: Option<Tls>,
            /// Sent with every request, such as a tenant's X-Scope-OrgID.
            headers: Option<BTreeMap<String, String>>,
            /// Headers in Prometheus's form, which can read values from files.
            http_headers: Option<BTreeMap<String, Header>>,
            proxy_url: Option<String>,
            /// Hosts that bypass `proxy_url`, separated by commas.
            no_proxy: Option<String>,
            /// Use HTTP_PROXY, HTTPS_PROXY and NO_PROXY. Default false.
            proxy_from_environment: Option<bool>,
            /// Follow redirects within the same host and port. Default true.
            follow_redirects: Option<bool>,
            /// Accepted so that Prometheus's settings can be pasted; requests use HTTP/1.1.
            #[serde(rename = "enable_http2")]
            _enable_http2: Option<bool>,
        }
    };
    (@with $(#[$meta:meta])* $name:ident { $($own:tt)* } $($(#[$doc:meta])* $key:ident: $kind:ty,)*) => {
        #[derive(Default, Deserialize, JsonSchema)]
        $(#[$meta])*
        pub struct $name {
            $($own)*
            $($(#[$doc])* pub $key: $kind,)*
        }

        impl $name {
            pub fn take_http_keys(&mut self) -> HttpKeys {
                HttpKeys { $($key: self.$key.take(),)* }
            }
        }
    };
}

/// The keys that `prometheus` and `scrape` share.
pub struct HttpKeys {
    pub timeout: Option<Duration>,
    pub basic_auth: Option<BasicAuth>,
    pub authorization: Option<Authorization>,
    pub bearer_token: Option<String>,
    pub bearer_token_file: Option<String>,
    pub oauth2: Option<OAuth2>,
    pub sigv4: Option<SigV4>,
    pub google_iam: Option<GoogleIam>,
    pub azuread: Option<AzureAd>,
    pub tls_config: Option<Tls>,
    pub headers: Option<BTreeMap<String, String>>,
    pub http_headers: Option<BTreeMap<String, Header>>,
    pub proxy_url: Option<String>,
    pub no_proxy: Option<String>,
    pub proxy_from_environment: Option<bool>,
    pub follow_redirects: Option<bool>,
    pub _enable_http2: Option<bool>,
}

with_http_keys! {
    /// A server with the Prometheus HTTP API: Prometheus, its relatives, or a cloud's service.
    #[serde(deny_unknown_fields, expecting = "keys such as `url`")]
    Prometheus {
        /// With any path prefix, and without /api/v1.
        pub url: String,
        /// How often the server scrapes. By default this is measured from the samples.
        pub scrape_interval: Option<Duration>,
        /// The most queries in flight at once. Default 4.
        pub max_concurrency: Option<u32>,
    }
}

with_http_keys! {
    /// Endpoints that loadcast scrapes itself.
    #[serde(deny_unknown_fields, expecting = "keys such as `targets`")]
    Scrape {
        /// URLs of /metrics pages.
        pub targets: Vec<String>,
        /// Between scrapes. Default 15s.
        pub interval: Option<Duration>,
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "the keys `username` and `password`")]
pub struct BasicAuth {
    pub username: Option<String>,
    pub username_file: Option<String>,
    pub password: Option<String>,
    /// Read again for every request.
    pub password_file: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `credentials`")]
pub struct Authorization {
    /// Default Bearer.
    pub r#type: Option<String>,
    pub credentials: Option<String>,
    /// Read again for every request.
    pub credentials_file: Option<String>,
}

/// The client-credentials grant.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `client_id`")]
pub struct OAuth2 {
    pub client_id: String,
    pub client_secret: Option<String>,
    pub client_secret_file: Option<String>,
    pub token_url: String,
    #[serde(default)]
    pub scopes: Vec<String>,
    #[serde(default)]
    pub endpoint_params: BTreeMap<String, String>,
    /// For the token's request. By default the source's.
    pub tls_config: Option<Tls>,
    /// For the token's request. By default the source's.
    pub proxy_url: Option<String>,
    pub no_proxy: Option<String>,
    pub proxy_from_environment: Option<bool>,
}

/// Certificates and keys are PEM. Files are read again when they change.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `ca_file`")]
pub struct Tls {
    pub ca: Option<String>,
    /// Trusted in place of the system's roots.
    pub ca_file: Option<String>,
    pub cert: Option<String>,
    pub cert_file: Option<String>,
    pub key: Option<String>,
    pub key_file: Option<String>,
    /// The name that the server's certificate must hold, where the URL has another.
    pub server_name: Option<String>,
    pub insecure_skip_verify: Option<bool>,
    pub min_version: Option<TlsVersion>,
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "UPPERCASE")]
pub enum TlsVersion {
    Tls12,
    Tls13,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "`values`, `secrets` or `files`"
)]
pub struct Header {
    pub values: Vec<String>,
    pub secrets: Vec<String>,
    pub files: Vec<String>,
}

/// Amazon's Signature Version 4. What is left out comes from its default credential chain.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `region`")]
pub struct SigV4 {
    /// By default that of the URL, the environment or the profile.
    pub region: Option<String>,
    pub access_key: Option<String>,
    pub secret_key: Option<String>,
    pub profile: Option<String>,
    /// A role to assume with those credentials.
    pub role_arn: Option<String>,
    pub external_id: Option<String>,
    #[serde(default)]
    pub use_fips_sts_endpoint: bool,
    /// Default aps.
    pub service_name: Option<String>,
}

/// A token for Google Cloud's managed Prometheus.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`credentials_file`, or {}")]
pub struct GoogleIam {
    /// By default, Google's application default credentials.
    pub credentials_file: Option<String>,
}

/// A Microsoft Entra token, by one of `managed_identity`, `workload_identity`, `oauth` and `sdk`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `managed_identity`")]
pub struct AzureAd {
    pub cloud: Option<AzureCloud>,
    pub managed_identity: Option<ManagedIdentity>,
    pub workload_identity: Option<WorkloadIdentity>,
    pub oauth: Option<AzureApplication>,
    pub sdk: Option<AzureSdk>,
    /// By default that for queries to the cloud's Azure Monitor workspaces.
    pub scope: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub enum AzureCloud {
    #[serde(rename = "AzurePublic")]
    Public,
    #[serde(rename = "AzureChina")]
    China,
    #[serde(rename = "AzureGovernment")]
    Government,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`client_id`, or {}")]
pub struct ManagedIdentity {
    /// Empty for the identity that the system assigned.
    pub client_id: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`client_id` and `tenant_id`")]
pub struct WorkloadIdentity {
    pub client_id: String,
    pub tenant_id: String,
    /// By default where AKS mounts it.
    pub token_file_path: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "`client_id`, `client_secret` and `tenant_id`"
)]
pub struct AzureApplication {
    pub client_id: String,
    pub client_secret: String,
    pub tenant_id: String,
}

/// Reads the AZURE_* variables, and falls back on a managed identity.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`tenant_id`, or {}")]
pub struct AzureSdk {
    pub tenant_id: Option<String>,
}
