//! Capacity forecasts from Prometheus metrics, by queueing models.
//!
//! The library's public face is [`queueing`], which solves queueing networks and does no I/O.
//! The rest serves the `loadcast` command; `docs/architecture.md` maps it.

#[doc(hidden)]
pub mod cli;
mod config;
mod crypto;
mod daemon;
mod demo;
mod estimate;
mod export;
mod forecast;
mod input;
mod model;
mod model_file;
mod observations;
mod pipeline;
pub mod queueing;
mod source;
mod stats;
mod trend;
mod units;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
