//! Model files: YAML, JSON, and the text format of Cherreddi's report. `docs/models.md` has them.

mod formalism;
mod model;
mod structured;
mod values;

use std::path::Path;

use crate::input::{self, Error};

pub use model::Model;

/// The file's models, of which there is at least one. Its content tells its format.
pub fn read(path: &Path) -> Result<Vec<Model>, Error> {
    parse(&input::read_text(path)?).map_err(|error| error.at(path.display()))
}

pub fn parse(text: &str) -> Result<Vec<Model>, Error> {
    if formalism::is_used_by(text) {
        formalism::parse(text)
    } else {
        structured::parse(text).map(|model| vec![model])
    }
}
