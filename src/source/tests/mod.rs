//! The sources, through their API, against real servers.

#[path = "../../../tests/it/support/mod.rs"]
mod support;

mod lab;

use std::path::Path;
use std::sync::LazyLock;

use tokio::runtime::Runtime;

use super::{Error, Reader, Reading, Sources};
use crate::config::Config;
use crate::observations::Observations;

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
