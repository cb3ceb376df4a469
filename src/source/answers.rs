//! What a source returned for one system's queries, before it is made into observations.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

use super::Error;
use super::grid::{Grid, seconds};
use super::matrix::Matrix;
use crate::config::Query;
use crate::input::excerpt;
use crate::units;

pub struct Answers {
    /// Unix seconds.
    pub times: Vec<f64>,
    pub step: f64,
    pub averaged_over: f64,
    /// How many steps a new series takes to fill its rate window. Until then it reads low.
    pub warm_up: usize,
    pub by_query: HashMap<Query, Answer>,
    pub trend: Option<Trend>,
    pub warnings: Vec<String>,
}

pub struct Answer {
    /// The query as it was run, or the column.
    pub text: String,
    pub matrix: Arc<Matrix>,
}

/// The answers to `System::trend_queries` over the trend window.
pub struct Trend {
    pub times: Vec<f64>,
    pub warm_up: usize,
    pub by_query: HashMap<Query, Arc<Matrix>>,
}

fn warm_up(grid: Grid, averaged_over: f64) -> usize {
    (averaged_over / seconds(grid.step)).ceil() as usize
}

impl Answers {
    pub fn on(grid: Grid, averaged_over: f64, by_query: HashMap<Query, Answer>) -> Self {
        Self {
            times: grid.times(),
            step: seconds(grid.step),
            averaged_over,
            warm_up: warm_up(grid, averaged_over),
            by_query,
            trend: None,
            warnings: Vec::new(),
        }
    }
}

impl Trend {
    pub fn on(grid: Grid, averaged_over: f64, by_query: HashMap<Query, Arc<Matrix>>) -> Self {
        Self {
            times: grid.times(),
            warm_up: warm_up(grid, averaged_over),
            by_query,
        }
    }
}

impl Answer {
    /// An error that says whose query this is, quotes it, and goes on with `what`.
    pub fn fault(&self, query: &Query, what: impl Display) -> Error {
        let text = excerpt(&self.text, 600);
        Error::Invalid(format!(
            "{}: {} `{text}` {what}",
            query.owner, query.measure
        ))
    }
}

/// The warning for a trend that the source did not give.
pub fn no_history(error: &Error) -> String {
    format!("growth is not forecast, since the `trend` history could not be read: {error}")
}

/// The warning for a trend on `grid` that begins well after the one `asked` for.
pub fn short_history<'a>(
    matrices: impl Iterator<Item = &'a Matrix>,
    grid: Grid,
    asked: Grid,
) -> Option<String> {
    let rows = matrices.flat_map(|matrix| matrix.series.values());
    let starts = rows.filter_map(|values| values.iter().position(|value| !value.is_nan()));
    let held = grid.len - starts.min()?;
    let length = |steps: usize| units::duration(steps as f64 * seconds(grid.step));
    (10 * held < 9 * asked.len).then(|| {
        format!(
            "the source holds only {} of the {} of history that `trend` asks for",
            length(held),
            length(asked.len)
        )
    })
}
