//! The flags that reach a server without a config.

use std::path::PathBuf;

use reqwest::header::HeaderName;

use crate::cli::failure::Failure;
use crate::config::promql::quote;
use crate::config::{Auth, Prometheus, Secret};

const TENANT_HEADER: &str = "x-scope-orgid";

#[derive(clap::Args)]
pub struct Credentials {
    /// A file that holds a bearer token for the server
    #[arg(long, value_name = "FILE", requires = "prometheus")]
    bearer_token_file: Option<PathBuf>,
    /// The CA that signed the server's certificate
    #[arg(long, value_name = "FILE", requires = "prometheus")]
    ca_file: Option<PathBuf>,
    /// The tenant, on Mimir or Cortex
    #[arg(long, value_name = "ID", requires = "prometheus")]
    tenant: Option<String>,
}

impl Credentials {
    /// The source to ask, and the lines that say the same in a config.
    pub(super) fn source(&self, url: &str) -> Result<(Prometheus, Vec<String>), Failure> {
        let usage = |error: &dyn std::fmt::Display| Failure::Usage(error.to_string());
        let mut server = Prometheus::at(url).map_err(|error| usage(&error))?;
        // Under `sources`, `${` would open a variable.
        let text = |text: &str| quote(&text.replace("${", "$${"));
        let path = |path: &PathBuf| match std::path::absolute(path) {
            Ok(path) => Ok(text(&path.to_string_lossy())),
            Err(error) => Err(usage(&error)),
        };
        let mut keys = vec![format!("url: {}", text(&server.url.to_string()))];
        let url = server.url.reveal();
        if url.query().is_some() {
            keys.push("# Add the URL's query string again: it may hold a secret.".to_owned());
        }
        if url.password().is_some() {
            // The URL holds the name percent-encoded, and its query decoder is the one at hand.
            let mut decoder = url.clone();
            decoder.set_query(Some(&format!("={}", url.username().replace('+', "%2B"))));
            let user: String = decoder.query_pairs().map(|(_, value)| value).collect();
            keys.push(format!(
                "basic_auth: {{username: {}, password: \"${{PROMETHEUS_PASSWORD}}\"}}",
                text(&user)
            ));
        }
        if let Some(file) = &self.bearer_token_file {
            keys.push(format!(
                "authorization: {{credentials_file: {}}}",
                path(file)?
            ));
            server.http.auth = Some(Auth::Token {
                scheme: "Bearer".to_owned(),
                credentials: Secret::File(file.clone()),
            });
        }
        if let Some(file) = &self.ca_file {
            keys.push(format!("tls_config: {{ca_file: {}}}", path(file)?));
            server.http.transport.tls.ca = Some(Secret::File(file.clone()));
        }
        if let Some(tenant) = &self.tenant {
            keys.push(format!("headers: {{X-Scope-OrgID: {}}}", text(tenant)));
            let name = HeaderName::from_static(TENANT_HEADER);
            server
                .http
                .headers
                .push((name, Secret::Inline(tenant.clone())));
        }
        Ok((server, keys))
    }
}
