//! One query's points over a moving window, so that a refresh asks only for what is new.

use std::sync::Arc;

use super::Error;
use super::grid::Grid;
use super::matrix::Matrix;
use super::prometheus::{Question, Server};

/// Late scrapes and remote writes still change points this young, in milliseconds.
const UNSETTLED: i64 = 120_000;
/// Empty steps older than this, in milliseconds, are taken to stay empty. It is how far a remote
/// write can fall behind before its log is cut.
const MAX_BACKLOG: i64 = 7_200_000;

/// A range that was not fetched is asked for in halves next time, down to these sizes, so that a
/// fleet too large for one `timeout` still gets through.
const MAX_HALVINGS: u32 = 4;
const MIN_STEPS: usize = 30;

#[derive(Default)]
pub struct Cache {
    grid: Grid,
    matrix: Arc<Matrix>,
    /// The leading steps that need not be asked for again.
    settled: usize,
    /// Refreshes in a row that did not finish.
    unfinished: u32,
}

impl Cache {
    /// The answer on `grid`, if that is what was last fetched.
    pub fn fetched(&self, grid: Grid) -> Option<Arc<Matrix>> {
        (self.grid == grid && self.settled > 0 && self.unfinished == 0).then(|| self.matrix.clone())
    }

    /// The answer on `grid`. Failing or being dropped midway loses nothing settled.
    pub async fn refresh(
        &mut self,
        server: &Server,
        question: &Question,
        grid: Grid,
    ) -> Result<Arc<Matrix>, Error> {
        self.move_to(grid);
        let matrix = Arc::make_mut(&mut self.matrix);
        let size = (grid.len >> self.unfinished.min(MAX_HALVINGS)).max(MIN_STEPS);
        self.unfinished = self.unfinished.saturating_add(1);
        server
            .fill(matrix, question, grid, &mut self.settled, size)
            .await?;
        self.unfinished = 0;
        let mut newest = None;
        matrix.series.retain(|_, values| {
            let last = values.iter().rposition(|value| !value.is_nan());
            newest = newest.max(last);
            last.is_some()
        });
        // Empty steps at the end are asked for again: a backlog of remote writes may yet fill them.
        let tail = ((UNSETTLED / grid.step) as usize).min(grid.len / 4);
        // Some queries seldom have an answer, and must not cost a whole window each time.
        let oldest_open = grid
            .len
            .saturating_sub(1 + (MAX_BACKLOG / grid.step) as usize);
        let newest = newest.unwrap_or(0).max(oldest_open);
        self.settled = self.settled.min(newest.saturating_sub(tail.max(1)));
        Ok(self.matrix.clone())
    }

    /// Keeps the settled points that lie on the new grid, and blanks the rest.
    fn move_to(&mut self, grid: Grid) {
        let old = self.grid;
        if old.step != grid.step || old.first > grid.first {
            *self = Self::default();
        }
        let dropped = usize::try_from((grid.first - old.first) / grid.step).unwrap_or(usize::MAX);
        self.settled = self.settled.saturating_sub(dropped).min(grid.len - 1);
        self.grid = grid;
        let matrix = Arc::make_mut(&mut self.matrix);
        matrix.warnings.clear();
        matrix.notes.clear();
        for values in matrix.series.values_mut() {
            values.drain(..dropped.min(values.len()));
            values.truncate(self.settled);
            values.resize(grid.len, f64::NAN);
        }
    }
}
