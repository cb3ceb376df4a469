//! Forecasts on their way out: JSON, gauges, the API and its web page.

pub mod api;
mod catalogue;
pub mod gauges;
pub mod page;
mod report;
mod standing;

pub use report::{Report, Reports, Status};
