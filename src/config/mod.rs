//! The config file: its keys, their validation, and the presets that stand in for queries.
//!
//! `file.rs` mirrors the YAML. The types exported here are what is left once defaults are filled
//! in, presets expanded and everything checked. Durations are in seconds.

mod checks;
mod file;
mod http;
mod kubernetes;
mod measure;
pub mod preset;
pub mod promql;
mod signals;
mod source;
mod system;
mod top_level;
mod values;

pub use http::{Auth, AzureAd, AzureIdentity, Http, OAuth2, Secret, SigV4, Tls, Transport, Url};
pub use kubernetes::Kubernetes;
pub use measure::Measure;
pub use signals::{Class, Query, Resource, Signal, Station};
pub use source::{Csv, Prometheus, Scrape, Source};
pub use system::System;
pub use top_level::{Config, listen_address};
pub use values::Users;
