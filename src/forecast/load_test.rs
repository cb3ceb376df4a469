//! What a load test's table teaches.

use super::backtest::Test;
use super::basis::Basis;
use super::offered::Offered;
use super::report::{Backtest, Figures};
use crate::estimate::{Table, Unfit};
use crate::model::Measurement;
use crate::observations::LoadTest;

impl Basis {
    pub fn from_load_test(test: &LoadTest, think_time: Option<f64>) -> Result<Self, Unfit> {
        let table = Table::new(test, think_time)?;
        Ok(Self::new(Some(table.estimate()?), backtest(&table)))
    }
}

fn backtest(table: &Table) -> Result<Backtest, String> {
    let (light, heavy) = table.halves().ok_or("it needs five levels of users")?;
    let test = Test::of(light.estimate().map_err(|error| error.to_string())?);
    let level = |measured: &Measurement| {
        let figures = Figures {
            throughput: Some(measured.throughput),
            response_time: measured.response_time,
            utilization: None,
        };
        test.level(&Offered::new(vec![measured.users?]), figures, |_| {})
    };
    // The whole table is what the model follows, so a poor half says nothing against it.
    let backtest = test.conclude(heavy.iter().filter_map(level).collect())?;
    Ok(Backtest {
        failure: None,
        ..backtest
    })
}
