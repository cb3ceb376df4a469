//! What is known of one workload. A series is NaN where it has a gap.

use std::collections::BTreeMap;

use crate::observations::Bucket;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id {
    pub namespace: String,
    pub name: String,
}

impl Id {
    pub fn new(namespace: &str, name: &str) -> Self {
        Self {
            namespace: namespace.to_owned(),
            name: name.to_owned(),
        }
    }
}

#[derive(Default)]
pub struct Workload<'a> {
    pub is_daemon_set: bool,
    pub replicas: Vec<f64>,
    pub containers: BTreeMap<&'a str, Container<'a>>,
    pub max_replicas: Option<f64>,
    pub cpu_target: Option<CpuTarget>,
    pub served: Option<Served<'a>>,
    /// Whether an ingress sends it requests.
    pub is_entry: bool,
}

/// The use of CPU at which an autoscaler adds a pod.
#[derive(Clone, Copy)]
pub enum CpuTarget {
    ShareOfRequests(f64),
    Cores(f64),
}

/// A series that the server did not give is empty.
#[derive(Default)]
pub struct Container<'a> {
    /// Of all replicas.
    pub cpu: &'a [f64],
    pub busiest: &'a [f64],
    pub memory: &'a [f64],
    pub cpu_history: &'a [f64],
    pub memory_history: &'a [f64],
    /// Of one replica.
    pub cpu_limit: &'a [f64],
    pub cpu_request: &'a [f64],
    pub memory_limit: &'a [f64],
    pub memory_request: &'a [f64],
}

/// The requests that a workload takes.
#[derive(Default)]
pub struct Served<'a> {
    pub throughput: Vec<f64>,
    pub errors: Option<Vec<f64>>,
    /// Seconds of response time a second.
    pub in_flight: Option<Vec<f64>>,
    pub histogram: Vec<Bucket>,
    pub throughput_history: Option<Vec<f64>>,
    pub errors_history: Option<Vec<f64>>,
    /// The one whose metric counted them.
    pub container: &'a str,
    pub caveat: Option<String>,
}

impl<'a> Workload<'a> {
    /// The container that does the workload's own work.
    pub fn main_container(&self, name: &str) -> Option<&'a str> {
        const SIDECARS: [&str; 7] = [
            "proxy",
            "sidecar",
            "envoy",
            "agent",
            "exporter",
            "collector",
            "fluent",
        ];
        let serving = self.served.as_ref().map(|served| served.container);
        let rank = |(container, it): &(&&'a str, &Container)| {
            let is_sidecar = SIDECARS.iter().any(|word| container.contains(word));
            let cores = (1e3 * total(it.cpu)) as u64;
            (
                **container == name,
                !is_sidecar,
                Some(**container) == serving,
                cores,
            )
        };
        self.containers
            .iter()
            .max_by_key(rank)
            .map(|(name, _)| *name)
    }
}

/// A setting's value at step `present`. One that has been taken away has none.
pub fn setting(values: &[f64], present: usize) -> Option<f64> {
    // A pod that is being replaced may be missing for a step or two.
    let lately = values.get(present.saturating_sub(2)..=present)?;
    lately.iter().rfind(|value| **value > 0.0).copied()
}

pub fn total(values: &[f64]) -> f64 {
    values.iter().filter(|value| !value.is_nan()).sum()
}

pub fn peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
