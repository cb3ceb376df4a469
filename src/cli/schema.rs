//! `loadcast schema`: the config's JSON Schema, for editors.

use super::{Failure, output};
use crate::config::Config;

pub fn run() -> Result<(), Failure> {
    output::print(&output::json(&Config::schema())?)
}
