//! The Prometheus HTTP API, as its many servers speak it.

pub mod answer;
mod dialect;
mod failure;
mod points;
mod server;

pub use server::{Question, Server};
