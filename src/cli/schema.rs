//! `loadcast schema`: the config's JSON Schema, for editors.

use super::failure::Failure;
use super::output;
use crate::config::Config;

pub fn run() -> Result<(), Failure> {
    output::print(&output::json(&Config::schema())?)
}
