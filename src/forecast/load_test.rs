//! What a load test's levels teach.

use super::analysis::Analysis;
use super::backtest::Test;
use super::offered::Offered;
use super::report::{Backtest, Figures, Forecast};
use crate::estimate::{Table, Unfit};
use crate::model::Measurement;
use crate::observations::{Load, LoadTest};
use crate::units;

/// The most of a table's rows that its backtest predicts.
const MOST_TESTED: usize = 64;

impl Analysis {
    pub fn from_load_test(test: &LoadTest, think_time: Option<f64>) -> Result<Self, Unfit> {
        let table = Table::new(test, think_time)?;
        let mut analysis = Self::new(Some(table.estimate()?), backtest(&table));
        if let Some(backtest) = analysis
            .backtest
            .as_ref()
            .ok()
            .filter(|test| test.failure.is_some())
        {
            let miss = format!(
                "the backtest failed: the lighter half of the levels missed the heavier by {}",
                units::percent(backtest.error)
            );
            // Once the curve has bent, the heavier half has shown what the lighter could not.
            let curve = analysis.model().and_then(|model| model.stations[0].curve());
            match curve.is_some_and(|curve| curve.bent) {
                true => analysis
                    .warnings
                    .push(format!("{miss}, so take care past the last level")),
                false => analysis
                    .doubts
                    .push(format!("{miss}, and the whole test may do the same")),
            }
        }
        Ok(analysis)
    }
}

impl Forecast {
    /// Adds what only the test's own levels know: the rates that it set, and its failures.
    pub fn with_levels_of(mut self, test: &LoadTest) -> Self {
        for (measured, level) in self.measured.iter_mut().zip(&test.levels) {
            measured.failed = level.failed;
            measured.arrival_rate =
                matches!(level.load, Load::Rate(_)).then(|| level.load.amount());
        }
        self
    }
}

fn backtest(table: &Table) -> Result<Backtest, String> {
    let (light, heavy) = table.halves().ok_or("it needs five levels of load")?;
    let test = Test::of(light.estimate().map_err(|error| error.to_string())?);
    let level = |measured: &Measurement| {
        let figures = Figures {
            throughput: Some(measured.throughput),
            response_time: measured.response_time,
            utilization: None,
        };
        let load = measured.users.unwrap_or(measured.throughput);
        test.level(&Offered::new(vec![load]), figures)
    };
    let spaced = heavy.iter().step_by(heavy.len().div_ceil(MOST_TESTED));
    test.conclude(spaced.filter_map(level).collect())
}
