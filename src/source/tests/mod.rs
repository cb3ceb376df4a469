//! The sources, through their API, against real servers.

#[path = "../../../tests/it/support/mod.rs"]
mod support;

mod client;
mod dialects;
mod fleets;
mod histograms;
mod kubernetes;
mod lab;
mod properties;
mod scraping;
mod security;
mod signals;
mod tables;

use std::path::Path;
use std::sync::LazyLock;

use tokio::runtime::Runtime;

use super::{Error, Reader, Reading, Sources};
use crate::config::Config;
use crate::observations::Observations;

/// When the histories that the tests make up end: a whole hour in November 2023.
const END: f64 = 1_700_002_800.0;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

/// A config with one source and one system, from the inside of their flow mappings.
fn config(source: &str, system: &str) -> Config {
    let text = format!("sources: {{main: {{{source}}}}}\nsystems: [{{name: app, {system}}}]");
    Config::parse(&text, Path::new("")).unwrap()
}

fn prometheus(url: &str) -> String {
    format!("prometheus: {{url: '{url}'}}")
}

fn reader(source: &str, system: &str) -> Reader {
    let config = config(source, system);
    Sources::new(&config).reader(&config.systems[0])
}

fn read(reader: &mut Reader, at: Option<f64>) -> Vec<Reading> {
    fn spawnable<F: Future + Send>(future: F) -> F {
        future
    }
    RUNTIME.block_on(spawnable(reader.read(at)))
}

/// The observations of a system without `for_each`.
fn observe(reader: &mut Reader, at: Option<f64>) -> Result<Observations, Error> {
    let [reading] = <[Reading; 1]>::try_from(read(reader, at)).unwrap();
    reading.observations
}

#[track_caller]
fn invalid(outcome: Result<Observations, Error>, cause: &str) {
    match outcome.map(drop) {
        Err(Error::Invalid(message)) if message.contains(cause) => {}
        other => panic!("expected an invalid input with `{cause}`, got {other:?}"),
    }
}

#[track_caller]
fn unavailable(outcome: Result<Observations, Error>, cause: &str) -> String {
    match outcome.map(drop) {
        Err(Error::Unavailable(message)) if message.contains(cause) => message,
        other => panic!("expected an outage with `{cause}`, got {other:?}"),
    }
}
