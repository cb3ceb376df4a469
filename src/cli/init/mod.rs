//! `loadcast init`: finds known exporters on a server and prints a config for them.

mod connection;
mod draft;

use std::path::Path;

pub use self::connection::Credentials;
use super::failure::Failure;
use super::output;
use super::startup::block_on;
use crate::config::preset::{self, Role};
use crate::config::{Config, Prometheus, Source};
use crate::input::parse_time;
use crate::source::{Discovery, discover};

#[derive(clap::Args)]
#[command(after_help = "Example:
  loadcast init --prometheus http://localhost:9090 > loadcast.yaml
  loadcast forecast --config loadcast.yaml")]
pub struct Args {
    /// The server, with any path prefix. USER:PASSWORD@ in it is used but never printed
    #[arg(long, value_name = "URL")]
    prometheus: String,
    #[command(flatten)]
    credentials: Credentials,
    /// Look at the server as it was at this RFC 3339 or Unix time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<f64>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let (server, keys) = args.credentials.source(&args.prometheus)?;
    let discovery = find(&server, args.at)?;
    if server.url.reveal().password().is_some() {
        output::note("note: the config reads the password from PROMETHEUS_PASSWORD");
    }
    output::print(&draft::config(&keys, &discovery).text)
}

/// The config that `init` would print, for a command that is given only a server.
pub fn config(url: &str, credentials: &Credentials, at: Option<f64>) -> Result<Config, Failure> {
    let (server, _) = credentials.source(url)?;
    let draft = draft::config(&["url: localhost".to_owned()], &find(&server, at)?);
    for caveat in &draft.caveats {
        let note = format!("{caveat} `loadcast init` writes a config in which to change that.");
        output::note(output::paragraph(&note, "").trim_end());
    }
    let config = Config::parse(&draft.text, Path::new(""));
    let mut config = config.map_err(|error| Failure::Runtime(error.to_string()))?;
    for source in config.sources.values_mut() {
        *source = Source::Prometheus(server.clone());
    }
    Ok(config)
}

fn find(server: &Prometheus, at: Option<f64>) -> Result<Discovery, Failure> {
    let discovery = block_on(async {
        let discovery = discover(server, at).await;
        discovery.map_err(|error| Failure::Runtime(error.to_string()))
    })?;
    match discovery.classes.is_empty() && discovery.resources.is_empty() {
        true => Err(Failure::Runtime(nothing_found(server, &discovery))),
        false => Ok(discovery),
    }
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
