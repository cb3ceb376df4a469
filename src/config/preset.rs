//! Ready-made queries for well-known exporters, from `config/presets.yaml`.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{Measure, promql};
use crate::input::{self, Error, bail, suggestion};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preset {
    pub name: String,
    pub role: Role,
    /// What it measures, for the comments that `init` writes.
    pub about: String,
    /// The metric whose presence shows that it applies.
    pub metric: String,
    /// The labels that tell one service or resource from the next.
    pub identity: Vec<String>,
    /// The queries that may match nothing.
    #[serde(default)]
    pub optional: Vec<Measure>,
    queries: BTreeMap<Measure, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Class,
    Station,
    Resource,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Class => "class",
            Self::Station => "station",
            Self::Resource => "resource",
        })
    }
}

/// Every preset for a role, those that `init` prefers first.
pub fn all(role: Role) -> impl Iterator<Item = &'static Preset> {
    static PRESETS: LazyLock<Vec<Preset>> = LazyLock::new(|| {
        input::yaml::parse(include_str!("../../config/presets.yaml"))
            .expect("the built-in presets are valid")
    });
    PRESETS.iter().filter(move |preset| preset.role == role)
}

pub(super) fn find(role: Role, name: &str) -> Result<&'static Preset, Error> {
    match all(role).find(|preset| preset.name == name) {
        Some(preset) => Ok(preset),
        None => {
            let known = all(role).map(|preset| preset.name.as_str());
            bail!(
                "there is no {role} preset `{name}`; {}",
                suggestion(name, known)
            )
        }
    }
}

impl Preset {
    /// The query for a measure, over the series that `matchers` select, grouped by `labels`.
    pub fn expand(&self, measure: Measure, matchers: &str, labels: &[String]) -> Option<String> {
        let mut labels: Vec<_> = labels
            .iter()
            .map(|label| promql::label_name(label))
            .collect();
        let by = match labels.is_empty() {
            true => String::new(),
            false => format!(" by ({}) ", labels.join(", ")),
        };
        labels.push("le".to_owned());
        let mut query = self.queries.get(&measure)?.clone();
        if matchers.is_empty() {
            query = query.replace(",$selector", "").replace("{$selector}", "");
        }
        let query = query
            .replace(" $by_le ", &format!(" by ({}) ", labels.join(", ")))
            .replace(" $by ", &by);
        Some(query.replace("$selector", matchers))
    }
}
