//! A query's answer: labelled series with a slot for each step.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::Error;
use crate::config::promql;
use crate::input::excerpt;
use crate::observations::Series;

/// The most series in one answer.
pub const MAX_SERIES: usize = 500_000;
/// The most series × steps in one answer: 800 MB.
pub const MAX_POINTS: usize = 100_000_000;

/// The label of a bucket that is not cumulative, whose value is `LOWER...UPPER`.
pub const BUCKET_RANGE: &str = "vmrange";

/// A series' labels, sorted by name. As in Prometheus, an empty value is no label.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(from = "BTreeMap<String, String>")]
pub struct Labels(Vec<(String, String)>);

impl Labels {
    /// The label's value, empty if there is none.
    pub fn get(&self, name: &str) -> &str {
        let found = self.0.iter().find(|(known, _)| known == name);
        found.map_or("", |(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.0.retain(|(known, _)| known != name);
        if !value.is_empty() {
            let index = self.0.partition_point(|(known, _)| known.as_str() < name);
            self.0.insert(index, (name.to_owned(), value.to_owned()));
        }
        self
    }

    /// Those whose names pass `keep`.
    pub fn filtered(&self, keep: impl Fn(&str) -> bool) -> Self {
        let kept = self.0.iter().filter(|(name, _)| keep(name));
        Self(kept.cloned().collect())
    }

    /// A selector for exactly these values.
    pub fn selector(&self) -> String {
        let matcher =
            |(name, value)| format!("{}={}", promql::label_name(name), promql::quote(value));
        let matchers: Vec<_> = self.iter().map(matcher).collect();
        format!("{{{}}}", matchers.join(", "))
    }
}

impl From<BTreeMap<String, String>> for Labels {
    fn from(labels: BTreeMap<String, String>) -> Self {
        let mut labels: Vec<_> = labels.into_iter().collect();
        labels.retain(|(_, value)| !value.is_empty());
        labels.shrink_to_fit();
        Self(labels)
    }
}

impl Serialize for Labels {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&excerpt(&self.selector(), 200))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    /// All of one length. A gap is NaN.
    pub series: BTreeMap<Labels, Vec<f64>>,
    /// The series were made from native histograms.
    pub native: bool,
    /// The server's doubts about the data.
    pub warnings: Vec<String>,
    /// The server's remarks on the query.
    pub notes: Vec<String>,
    /// Why the source would not run the query. There are then no series.
    pub refusal: Option<String>,
}

impl Matrix {
    pub fn refused(why: String) -> Self {
        Self {
            refusal: Some(why),
            ..Self::default()
        }
    }

    /// Every point of every series.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.series
            .values()
            .flatten()
            .copied()
            .filter(|value| !value.is_nan())
    }

    /// What the server said beside the series, as warnings.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let doubts = self.warnings.iter();
        let doubts = doubts.map(|text| format!("the source warns, so data may be missing: {text}"));
        doubts.chain(
            self.notes
                .iter()
                .map(|text| format!("the source notes: {text}")),
        )
    }

    /// The series with these labels, added with `steps` gaps if it is new.
    pub fn row(&mut self, labels: Labels, steps: usize) -> Result<&mut Vec<f64>, Error> {
        let count = self.series.len();
        let full = count >= MAX_SERIES || (count + 1).saturating_mul(steps) > MAX_POINTS;
        if full && !self.series.contains_key(&labels) {
            return Err(Error::Invalid(format!(
                "it matches too much: the limits are {MAX_SERIES} series and {MAX_POINTS} points; \
                 aggregate it with sum(…), or raise `step`"
            )));
        }
        let gaps = || vec![f64::NAN; steps];
        Ok(self.series.entry(labels).or_insert_with(gaps))
    }
}

/// Adds `values` to `total`, step by step. A step stays a gap only if both have one.
pub fn add(total: &mut [f64], values: &[f64]) {
    for (total, value) in total.iter_mut().zip(values) {
        if total.is_nan() {
            *total = *value;
        } else if !value.is_nan() {
            *total += value;
        }
    }
}

/// The sum of the series that have a value, at each of `steps` steps.
pub fn sum<'a>(series: impl IntoIterator<Item = &'a [f64]>, steps: usize) -> Vec<f64> {
    let mut total = vec![f64::NAN; steps];
    for values in series {
        add(&mut total, values);
    }
    total
}

/// Where a series starts, past its warm-up if it is born inside the window and outlives that.
pub fn first_whole_step(values: &[f64], warm_up: usize) -> Option<usize> {
    let first = values.iter().position(|value| !value.is_nan())?;
    let last = values.iter().rposition(|value| !value.is_nan())?;
    let young = first > 0 && first + warm_up <= last;
    Some(if young { first + warm_up } else { first })
}

/// One series of an answer.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub labels: &'a Labels,
    pub values: &'a [f64],
}

/// No signal can be negative, so such a value is a gap.
pub fn series(values: &[f64]) -> Series {
    let sound = |value: &f64| Some(*value).filter(|value| *value >= 0.0);
    values.iter().map(sound).collect()
}

/// A counter of failures is born with the first of them, and goes with its process. Where requests
/// were counted before or after its life, none failed. A gap within its life stays a gap.
pub fn failures(errors: &Series, throughput: &Series) -> Series {
    let counted = || (0..throughput.steps().count()).filter(|step| errors.get(*step).is_some());
    let life = counted().next().unwrap_or(0)..counted().next_back().unwrap_or(0);
    let failed = |(step, all): (usize, Option<f64>)| {
        let failed = errors.get(step).or((!life.contains(&step)).then_some(0.0));
        Some(failed?.min(all?))
    };
    throughput.steps().enumerate().map(failed).collect()
}
