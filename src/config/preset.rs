//! Ready-made queries for well-known exporters, from `config/presets.yaml`.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::Deserialize;

use super::measure::Measure;
use super::promql;
use crate::input::{self, Duration, Error, bail, pattern, suggestion};

/// The head of `config/presets.yaml` describes the fields.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preset {
    pub name: String,
    pub role: Role,
    pub about: String,
    pub metric: String,
    pub identity: Vec<String>,
    #[serde(default)]
    pub optional: Vec<Measure>,
    #[serde(default)]
    pub in_milliseconds: bool,
    pub quota_period: Option<Duration>,
    pub kubernetes: Option<Placement>,
    pub fleet_selector: Option<String>,
    histogram: Option<String>,
    #[serde(default)]
    dotted: Vec<BTreeMap<String, String>>,
    #[serde(default)]
    exported: Vec<String>,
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

/// How a class's series say which workload of a cluster served the requests.
#[derive(Debug, Deserialize)]
#[serde(tag = "by", rename_all = "lowercase", deny_unknown_fields)]
pub enum Placement {
    /// They were scraped from its pods.
    Pod,
    /// These labels hold its namespace and name.
    Workload { labels: [String; 2] },
    /// These labels, joined by dashes, begin with the namespace and name of its Service.
    Service { labels: Vec<String> },
}

/// A preset's query for its metric as some servers hold it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Respelling {
    /// It has an answer if the server holds the metric so.
    pub probe: String,
    pub text: String,
    /// The usual query would then read the wrong labels.
    pub supersedes: bool,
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
    pub fn has(&self, measure: Measure) -> bool {
        self.queries.contains_key(&measure)
    }

    /// The query for a measure, over the series that `matchers` select, grouped by `labels`.
    pub fn expand(&self, measure: Measure, matchers: &str, labels: &[String]) -> Option<String> {
        let mut template = self.queries.get(&measure)?.clone();
        // Where several disks or pods match, the fullest counts, on the scale of the largest.
        if self.role == Role::Resource {
            template = match (measure, self.queries.get(&Measure::Limit)) {
                (Measure::Used, Some(limit)) => {
                    format!("max $by (({template}) / ({limit})) * max $by ({limit})")
                }
                _ => format!("max $by ({template})"),
            };
        }
        Some(fill(&template, matchers, labels))
    }

    /// A resource's `used`, for a `limit` that is not the preset's.
    pub fn expand_used_alone(&self, matchers: &str, labels: &[String]) -> Option<String> {
        let used = self.queries.get(&Measure::Used)?;
        Some(fill(&format!("max $by ({used})"), matchers, labels))
    }

    /// The other ways to write what [`expand`](Self::expand) gives.
    pub fn respellings(
        &self,
        measure: Measure,
        matchers: &str,
        labels: &[String],
    ) -> Vec<Respelling> {
        let Some(usual) = self.queries.get(&measure) else {
            return Vec::new();
        };
        let mut kinds = vec![(format!("{}{{$selector}}", self.metric), usual.clone())];
        if let Some(name) = &self.histogram {
            kinds.push((
                format!("histogram_count({name}{{quantile=\"\",$selector}})"),
                native(usual),
            ));
        }
        let mut found = Vec::new();
        for (probe, template) in &kinds {
            for names in [&BTreeMap::new()].into_iter().chain(&self.dotted) {
                let template = with_names(template, names);
                found.extend((template != *usual).then(|| Respelling {
                    probe: format!("count({})", fill(&with_names(probe, names), "", &[])),
                    text: fill(&template, matchers, labels),
                    supersedes: false,
                }));
            }
            found.extend(self.with_exported_labels(probe, template, matchers, labels));
        }
        found
    }

    /// Prometheus renames a label to `exported_…` where its own target has one of that name.
    fn with_exported_labels(
        &self,
        probe: &str,
        template: &str,
        matchers: &str,
        labels: &[String],
    ) -> Option<Respelling> {
        let first = self.exported.first()?;
        let renamed = |name: &String| match self.exported.contains(name) {
            true => format!("exported_{name}"),
            false => name.clone(),
        };
        let asked = labels.iter().filter(|name| self.exported.contains(name));
        let asked: Vec<_> = asked.collect();
        let exported = promql::renamed_matchers(matchers, renamed)?;
        if asked.is_empty() && exported == promql::renamed_matchers(matchers, String::clone)? {
            return None;
        }
        let by: Vec<_> = labels.iter().map(renamed).collect();
        let restore = |query: String, name: &&String| {
            format!("label_replace({query}, \"{name}\", \"$1\", \"exported_{name}\", \"(.*)\")")
        };
        let witness = format!("exported_{first}!=\"\",{exported}");
        Some(Respelling {
            probe: format!("count({})", fill(probe, witness.trim_end_matches(','), &[])),
            text: asked.iter().fold(fill(template, &exported, &by), restore),
            supersedes: true,
        })
    }
}

fn fill(template: &str, matchers: &str, labels: &[String]) -> String {
    static BY: LazyLock<Regex> = LazyLock::new(|| pattern(r" \$by(?:\(([^)]*)\))? "));
    let grouped = BY.replace_all(template, |found: &Captures| {
        let mut names: Vec<_> = labels.iter().map(|name| promql::label_name(name)).collect();
        for more in found
            .get(1)
            .iter()
            .flat_map(|more| more.as_str().split(", "))
        {
            if !names.iter().any(|name| name == more) {
                names.push(more.to_owned());
            }
        }
        match names.is_empty() {
            true => String::new(),
            false => format!(" by ({}) ", names.join(", ")),
        }
    });
    match matchers {
        "" => grouped.replace(",$selector", "").replace("{$selector}", ""),
        _ => grouped.replace("$selector", matchers),
    }
}

/// A native histogram has no `_count`, `_sum` or `_bucket` series.
fn native(template: &str) -> String {
    static PART: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"rate\((\w+)_(count|sum|bucket)(\{[^}]*\}\[\$rate_interval\])\)")
    });
    let native = PART.replace_all(template, |found: &Captures| match &found[2] {
        "bucket" => format!("rate({}{})", &found[1], &found[3]),
        part => format!("histogram_{part}(rate({}{}))", &found[1], &found[3]),
    });
    native.into_owned()
}

/// Gives metrics, whatever their suffix, and labels the names that they have with dots.
fn with_names(template: &str, names: &BTreeMap<String, String>) -> String {
    static NAME: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"\b(\w+?)(_count|_sum|_bucket)?(\{|=~)"));
    let renamed = NAME.replace_all(template, |found: &Captures| {
        let suffix = found.get(2).map_or("", |suffix| suffix.as_str());
        match (names.get(&found[1]), &found[3]) {
            (Some(name), "{") => format!("{{__name__=\"{name}{suffix}\","),
            (Some(name), operator) => format!("\"{name}\"{operator}"),
            (None, _) => found[0].to_owned(),
        }
    });
    renamed.into_owned()
}
