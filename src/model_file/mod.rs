//! Model files: YAML, JSON, and the text format of Cherreddi's report. `docs/models.md` has them.

mod formalism;
mod structured;
mod values;

use std::path::Path;

use crate::input::{self, Error};
use crate::queueing::Network;

/// A valid network from a file.
#[derive(Debug)]
pub struct Model {
    /// Only the text format numbers its models.
    pub id: Option<u32>,
    pub network: Network,
    /// What is allowed, but may not be what its author meant.
    pub warnings: Vec<String>,
}

/// The file's models, of which there is at least one. Its content tells its format.
pub fn read(path: &Path) -> Result<Vec<Model>, Error> {
    let text = input::read_text(path)?;
    let models = if formalism::is_used_by(&text) {
        formalism::parse(&text)
    } else {
        structured::parse(&text).map(|model| vec![model])
    };
    models.map_err(|error| error.at(path.display()))
}

fn checked(network: Network) -> Result<Network, Error> {
    match network.check() {
        Ok(()) => Ok(network),
        Err(error) => Err(Error::new(error.to_string())),
    }
}
