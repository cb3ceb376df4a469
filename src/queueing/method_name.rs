//! Reads a method's name.

use std::str::FromStr;

use super::{Error, Method};

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if let Some(method) = Self::ALL.iter().find(|method| method.name() == text) {
            return Ok(*method);
        }
        let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
        let lower = text.to_lowercase();
        let hint = names
            .iter()
            .map(|name| (strsim::damerau_levenshtein(name, &lower), name))
            .min()
            .filter(|(distance, name)| *distance <= name.len().div_ceil(3))
            .map_or_else(String::new, |(_, name)| {
                format!(" (did you mean `{name}`?)")
            });
        let reason = format!(
            "`{text}` is unknown{hint}; the methods are {}",
            names.join(", ")
        );
        Err(Error::invalid("method", reason))
    }
}
