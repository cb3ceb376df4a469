//! From a model to answers: capacity, scenarios with intervals, what to add, and when.
//!
//! An [`Analysis`] holds what the history taught. [`Analysis::answer`] puts a [`Question`] to it, as
//! often as is wanted, with no further need of the history.

mod analysis;
mod answer;
mod backtest;
mod capacity;
mod change;
mod chart;
mod closed_form;
mod comparison;
mod criterion;
mod dates;
mod describe;
mod growth;
mod interval;
mod limits;
mod load_test;
mod offered;
mod outcome;
mod percentile;
mod plotted;
mod predict;
mod question;
mod refusal;
mod replicas;
pub mod report;
mod resources;
mod scenario;
mod sizing;
mod summary;
mod what_if;

pub use self::analysis::Analysis;
pub use self::change::Change;
pub use self::growth::Growth;
pub use self::question::Question;
pub use self::refusal::Refusal;
pub use self::report::{Backtest, Figures, Forecast, Objective};
pub use self::resources::Resource;
pub use self::scenario::Scenario;
pub use self::sizing::USUAL_UTILIZATION;
pub use self::what_if::WhatIf;
