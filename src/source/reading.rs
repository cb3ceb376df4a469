//! What a read yields.

use std::collections::BTreeMap;

use super::error::Error;
use crate::observations::Observations;

/// What one read found for one system.
#[derive(Debug)]
pub struct Reading {
    /// The system's name, or `NAME/VALUE` under `for_each`.
    pub name: String,
    /// The system's own labels and those of `for_each`.
    pub labels: BTreeMap<String, String>,
    pub observations: Result<Observations, Error>,
}

/// A workload of a cluster that is not forecast.
#[derive(Clone, Debug, PartialEq)]
pub struct LeftOut {
    /// The name that its system would have.
    pub name: String,
    /// What it has, as in "no request metric".
    pub lacks: &'static str,
}

impl LeftOut {
    /// A sentence for each reason, with the workloads that it holds for.
    pub fn describe(all: &[Self]) -> Vec<String> {
        let mut by_reason: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for each in all {
            by_reason
                .entry(each.lacks)
                .or_default()
                .push(each.name.as_str());
        }
        let sentence =
            |(lacks, names): (_, Vec<_>)| format!("Left out, with {lacks}: {}", names.join(", "));
        by_reason.into_iter().map(sentence).collect()
    }
}
