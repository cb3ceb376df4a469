//! A system that stands for the workloads of a cluster.

use super::file;
use super::values::Names;
use crate::input::{Error, bail};

/// The labels that tell its systems apart, as those of `for_each` do.
pub const LABELS: [&str; 2] = ["namespace", "workload"];
/// The objective of one that has none: a common target for a workload's CPU.
pub const USUAL_UTILIZATION: f64 = 0.8;

#[derive(Clone, Debug, PartialEq)]
pub struct Kubernetes {
    /// Empty for all.
    pub namespaces: Vec<String>,
    /// For every series that is read, without braces.
    pub matchers: String,
}

impl Kubernetes {
    pub(super) fn resolve(keys: file::Kubernetes) -> Result<Self, Error> {
        let namespaces = keys.namespaces.map(Names::into_list).unwrap_or_default();
        let is_name = |name: &&String| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
        };
        if let Some(name) = namespaces.iter().find(|name| !is_name(name)) {
            bail!("`{name}` is not a namespace's name; list whole names, or none for all");
        }
        let matchers = keys
            .selector
            .map(|selector| selector.matchers())
            .transpose()?;
        Ok(Self {
            namespaces,
            matchers: matchers.unwrap_or_default(),
        })
    }
}
