//! The file as a whole.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::checks::{period, resolve_named};
use super::file;
use super::source::Source;
use super::system::System;
use crate::input::{self, Error, bail};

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
