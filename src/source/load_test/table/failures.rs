//! The share of failed requests, from a count, a rate or a share.

use super::columns::{Columns, failure_quantity, values};
use crate::input::Error;
use crate::input::table::{Quantity, Table};

impl Columns {
    /// Each row's share of failed requests.
    pub fn failed(
        &self,
        table: &Table,
        rates: &[Option<f64>],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let unknown = vec![None; table.rows()];
        let Some(column) = self.failures else {
            return self.not_succeeded(table, warnings);
        };
        let (heading, quantity) = (&table.headings[column], failure_quantity(table, column));
        let failures = values(table, Some(column), quantity)?;
        let wholes = match quantity {
            Quantity::Share => vec![Some(1.0); table.rows()],
            Quantity::Rate => rates.to_vec(),
            _ if self.requests.is_some() && !heading.words.concat().ends_with("rate") => {
                values(table, self.requests, Quantity::Count)?
            }
            _ => {
                if failures.iter().flatten().any(|count| *count > 0.0) {
                    warnings.push(format!(
                        "`{heading}` shows failures but not their share, so the throughput may \
                         count them; give it as `error %`"
                    ));
                }
                return Ok(unknown);
            }
        };
        let share = |(failures, whole): (Option<f64>, Option<f64>)| {
            Some(failures? / whole.filter(|whole| *whole > 0.0)?).map(|share| share.min(1.0))
        };
        Ok(failures.into_iter().zip(wholes).map(share).collect())
    }

    /// The same, from the share that succeeded.
    fn not_succeeded(
        &self,
        table: &Table,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let shares = values(table, self.successes, Quantity::Share)?;
        // At its best a test has next to no failures, which tells a share from a percentage.
        let best = shares.iter().flatten().copied().fold(0.0, f64::max);
        let whole = match (best, self.successes) {
            (90.0..=100.0, _) => 100.0,
            (..=1.0, _) | (_, None) => 1.0,
            (_, Some(column)) => {
                warnings.push(format!(
                    "`{}` is no share of the requests, so the throughput may count failures; give \
                     them as `error %`",
                    table.headings[column]
                ));
                return Ok(vec![None; table.rows()]);
            }
        };
        Ok(shares
            .into_iter()
            .map(|share| Some(1.0 - share? / whole))
            .collect())
    }
}
