//! `loadcast init`: finds known exporters on a server and prints a config for them.

mod draft;

use std::path::PathBuf;

use reqwest::header::HeaderName;

use super::{Failure, block_on, output};
use crate::config::preset::{self, Role};
use crate::config::promql::quote;
use crate::config::{Auth, Prometheus, Secret};
use crate::input::parse_time;
use crate::source::{Discovery, discover};

const TENANT_HEADER: &str = "x-scope-orgid";

#[derive(clap::Args)]
#[command(after_help = "Example:
  loadcast init --prometheus http://localhost:9090 > loadcast.yaml
  loadcast forecast --config loadcast.yaml")]
pub struct Args {
    /// The server, with any path prefix. USER:PASSWORD@ in it is used but never printed
    #[arg(long, value_name = "URL")]
    prometheus: String,
    /// A file that holds a bearer token
    #[arg(long, value_name = "FILE")]
    bearer_token_file: Option<PathBuf>,
    /// The CA that signed the server's certificate
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// The tenant, on Mimir or Cortex
    #[arg(long, value_name = "ID")]
    tenant: Option<String>,
    /// Look at the server as it was at this RFC 3339 or Unix time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<f64>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let (server, keys) = source(args)?;
    let discovery = block_on(async {
        let discovery = discover(&server, args.at).await;
        discovery.map_err(|error| Failure::Runtime(error.to_string()))
    })?;
    if discovery.classes.is_empty() {
        return Err(Failure::Runtime(nothing_found(&server, &discovery)));
    }
    output::print(&draft::config(&keys, &discovery))
}

/// The source to ask, and the lines that say the same in a config.
fn source(args: &Args) -> Result<(Prometheus, Vec<String>), Failure> {
    let usage = |error: &dyn std::fmt::Display| Failure::Usage(error.to_string());
    let mut server = Prometheus::at(&args.prometheus).map_err(|error| usage(&error))?;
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
        output::note("note: the config reads the password from PROMETHEUS_PASSWORD");
    }
    if let Some(file) = &args.bearer_token_file {
        keys.push(format!(
            "authorization: {{credentials_file: {}}}",
            path(file)?
        ));
        server.http.auth = Some(Auth::Token {
            scheme: "Bearer".to_owned(),
            credentials: Secret::File(file.clone()),
        });
    }
    if let Some(file) = &args.ca_file {
        keys.push(format!("tls_config: {{ca_file: {}}}", path(file)?));
        server.http.transport.tls.ca = Some(Secret::File(file.clone()));
    }
    if let Some(tenant) = &args.tenant {
        keys.push(format!("headers: {{X-Scope-OrgID: {}}}", text(tenant)));
        let name = HeaderName::from_static(TENANT_HEADER);
        server
            .http
            .headers
            .push((name, Secret::Inline(tenant.clone())));
    }
    Ok((server, keys))
}

fn nothing_found(server: &Prometheus, discovery: &Discovery) -> String {
    let looked_for: Vec<_> = preset::all(Role::Class).map(|each| &*each.metric).collect();
    let mut lines = vec![format!(
        "{} has no request metrics that a preset knows in the last 24 hours. It would need one of:",
        server.url
    )];
    lines.push(format!("  {}", looked_for.join("\n  ")));
    lines.extend(draft::leftovers(discovery, &[]));
    lines.push("Write a class's `throughput` query by hand: docs/config.md shows how.".to_owned());
    lines.join("\n")
}
