//! Where observations come from: the Prometheus API, direct scraping, and CSV files.
//!
//! Each kind of source answers a query with a [`Matrix`](matrix::Matrix) on a shared time grid.
//! `assemble` turns one system's matrices into observations, the same way for all three, and
//! `kubernetes` makes them of a cluster's.

mod answers;
mod assemble;
mod cache;
mod counters;
mod csv;
mod discover;
mod error;
mod fetcher;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod grid;
mod histogram;
mod http;
mod inspect;
mod kubernetes;
mod load_test;
mod matrix;
mod outages;
mod prometheus;
mod queries;
mod reader;
mod reading;
mod runtime;
mod scrape;
mod share;
mod sources;
mod spelling;
#[cfg(test)]
mod tests;

pub use discover::{Discovery, Found, discover};
pub use error::Error;
pub use inspect::{Inspection, SignalReport};
pub use load_test::{read_load_test, with_users};
pub use reader::Reader;
pub use reading::{LeftOut, Reading};
pub use runtime::now;
pub use sources::Sources;
