//! The checks that several kinds of key share.

use std::collections::BTreeSet;

use crate::input::{Duration, Error, bail};

/// Resolves a list whose entries need distinct names, putting the name before any error.
pub fn resolve_named<Raw, Resolved>(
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

/// A duration that something is divided by or waits for, to the millisecond.
pub fn period(key: &str, duration: Option<Duration>) -> Result<Option<f64>, Error> {
    match duration {
        Some(Duration(..0.01)) => bail!("`{key}` must be at least 10ms"),
        _ => Ok(duration.map(|Duration(seconds)| (seconds * 1e3).round() / 1e3)),
    }
}
