//! From a model to answers: capacity, scenarios with intervals, what to add, and when.
//!
//! A [`Basis`] holds what the history taught. [`Basis::answer`] puts a [`Question`] to it, as
//! often as is wanted, with no further need of the history.

mod answer;
mod backtest;
mod capacity;
mod change;
mod describe;
mod interval;
mod offered;
mod outlook;
mod percentile;
mod predict;
mod question;
pub mod report;
mod sizing;
mod summary;
mod trend;

use serde::{Deserialize, Serialize};

pub use self::backtest::{Backtest, Figures};
pub use self::change::Change;
pub use self::question::{Objective, Question, Refusal, Scenario, WhatIf};
pub use self::report::Forecast;
pub use self::sizing::USUAL_UTILIZATION;
use self::trend::Trend;
pub use crate::estimate::Unfit;
use crate::estimate::{Evidence, Model, Table};
use crate::observations::{LoadTest, Observations};

/// What one system's history taught.
///
/// The daemon stores it in the state folder. A new field needs a default, and any other change
/// needs a migration.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basis {
    model: Model,
    /// The test, or why the history allows none.
    pub backtest: Result<Backtest, String>,
    trend: Option<Trend>,
}

impl Basis {
    pub fn from_history(observations: &Observations) -> Result<Self, Unfit> {
        let evidence = Evidence::new(observations)?;
        let estimate = evidence.estimate()?;
        let backtest = Backtest::of_history(&evidence, &estimate);
        let mut model = estimate.model;
        if let Ok(backtest) = &backtest {
            backtest.inform(&mut model);
        }
        Ok(Self {
            model,
            backtest,
            trend: observations.trend.as_ref().and_then(Trend::fit),
        })
    }

    pub fn from_load_test(test: &LoadTest, think_time: Option<f64>) -> Result<Self, Unfit> {
        let table = Table::new(test, think_time)?;
        Ok(Self {
            model: table.estimate()?,
            backtest: Backtest::of_table(&table),
            trend: None,
        })
    }
}
