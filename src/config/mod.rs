//! The config file: its keys, their validation, and the presets that stand in for queries.
//!
//! `file.rs` mirrors the YAML. The types exported here are what is left once defaults are filled
//! in, presets expanded and everything checked. Durations are in seconds.

mod file;
mod http;
mod kubernetes;
mod measure;
pub mod preset;
pub mod promql;
mod signals;
mod source;
mod system;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

pub use http::{Auth, AzureAd, AzureIdentity, Http, OAuth2, Secret, SigV4, Tls, Transport, Url};
pub use kubernetes::Kubernetes;
pub use measure::Measure;
pub use signals::{Class, Query, Resource, Signal, Station};
pub use source::{Csv, Prometheus, Scrape, Source};
pub use system::System;
pub use values::Users;

use crate::input::{self, Duration, Error, bail};

/// A whole config, checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// `host:port`.
    pub listen: String,
    /// Between refreshes.
    pub interval: f64,
    /// How long a forecast stays trusted without fresh data; at least three intervals.
    pub stale_after: f64,
    pub state_dir: Option<PathBuf>,
    pub sources: BTreeMap<String, Source>,
    pub systems: Vec<System>,
}

impl Config {
    /// Reads a file. Errors name it, and paths in it are relative to its folder.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let text = input::read_text(path)?;
        Self::parse(&text, path.parent().unwrap_or(Path::new("")))
            .map_err(|error| error.at(path.display()))
    }

    /// Reads YAML or JSON, with relative paths taken from `base_dir`.
    pub fn parse(text: &str, base_dir: &Path) -> Result<Self, Error> {
        let file: file::Config = input::yaml::parse(text)?;
        let interval = period("interval", file.interval)?.unwrap_or(60.0);
        let stale_after = period("stale_after", file.stale_after)?.unwrap_or(900.0);
        let mut sources = BTreeMap::new();
        for (name, source) in file.sources {
            let source = Source::resolve(source, base_dir)
                .map_err(|error| error.at(format_args!("source `{name}`")))?;
            sources.insert(name, source);
        }
        let systems = resolve_named(
            "system",
            file.systems,
            |system| &system.name,
            |system| System::resolve(system, &sources),
        )?;
        check_systems(&systems)?;
        Ok(Self {
            listen: listen_address(file.listen.as_deref().unwrap_or("127.0.0.1:21937"))?,
            interval,
            stale_after: stale_after.max(3.0 * interval),
            state_dir: file.state_dir.map(|folder| base_dir.join(folder)),
            sources,
            systems,
        })
    }

    /// The JSON Schema of the file, for editors.
    pub fn schema() -> schemars::Schema {
        let settings = schemars::generate::SchemaSettings::draft07();
        settings
            .into_generator()
            .into_root_schema_for::<file::Config>()
    }
}

/// Resolves a list whose entries need distinct names, putting the name before any error.
fn resolve_named<Raw, Resolved>(
    kind: &str,
    entries: Vec<Raw>,
    name_of: impl Fn(&Raw) -> &String,
    resolve: impl Fn(Raw) -> Result<Resolved, Error>,
) -> Result<Vec<Resolved>, Error> {
    let mut seen = BTreeSet::new();
    let named = |entry: Raw| {
        let name = name_of(&entry).clone();
        if name.trim().is_empty() || name.contains(char::is_control) {
            bail!("every {kind} needs a `name`, on one line");
        }
        if !seen.insert(name.clone()) {
            bail!("more than one {kind} is named `{name}`; rename one");
        }
        resolve(entry).map_err(|error| error.at(format_args!("{kind} `{name}`")))
    };
    entries.into_iter().map(named).collect()
}

fn check_systems(systems: &[System]) -> Result<(), Error> {
    if systems.is_empty() {
        bail!("`systems` is empty; `loadcast init` writes a first one");
    }
    for fleet in systems.iter().filter(|system| !system.for_each.is_empty()) {
        let prefix = format!("{}/", fleet.name);
        if let Some(other) = systems.iter().find(|other| other.name.starts_with(&prefix)) {
            bail!(
                "system `{}` could clash with those that `for_each` makes of `{}`; rename one",
                other.name,
                fleet.name
            );
        }
    }
    Ok(())
}

/// A duration that something is divided by or waits for, to the millisecond.
fn period(key: &str, duration: Option<Duration>) -> Result<Option<f64>, Error> {
    match duration {
        Some(Duration(..0.01)) => bail!("`{key}` must be at least 10ms"),
        _ => Ok(duration.map(|Duration(seconds)| (seconds * 1e3).round() / 1e3)),
    }
}

/// Checks `host:port`. As in Prometheus, `:port` means every interface.
pub fn listen_address(text: &str) -> Result<String, Error> {
    match text.rsplit_once(':') {
        Some(("", port)) if port.parse::<u16>().is_ok() => Ok(format!("0.0.0.0:{port}")),
        Some((host, port)) if port.parse::<u16>().is_ok() && !host.contains(['/', ' ']) => {
            Ok(text.to_owned())
        }
        _ => bail!("`listen` must be a host and a port, such as 127.0.0.1:21937"),
    }
}
