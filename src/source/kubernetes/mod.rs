//! A Kubernetes cluster as systems, from Prometheus alone: cAdvisor, kube-state-metrics, and any
//! request metric that a preset knows.
//!
//! `survey` asks, `cluster` sorts the answers by workload, `graph` works out who loads whom, and
//! `systems` makes the observations.

mod cluster;
mod followers;
mod graph;
mod meshes;
mod names;
mod nodes;
mod queries;
mod requests;
mod stations;
mod survey;
mod systems;
mod workload;

pub use survey::Survey;
pub use systems::each_reading;
