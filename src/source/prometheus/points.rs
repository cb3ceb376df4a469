//! Puts the series of an answer on the grid.

use super::answer::Series;
use crate::source::Error;
use crate::source::grid::Grid;
use crate::source::matrix::{BUCKET_RANGE, Matrix};

pub fn insert(matrix: &mut Matrix, series: Series, grid: Grid) -> Result<(), Error> {
    // Each native bucket becomes a series with its own bounds, as VictoriaMetrics keeps them.
    for (time, histogram) in &series.histograms {
        matrix.native = true;
        let Some(step) = grid.index(*time) else {
            continue;
        };
        for bucket in histogram.buckets.iter().filter(|it| it.count.is_finite()) {
            let range = format!("{}...{}", bucket.lower, bucket.upper);
            let labels = series.metric.clone().with(BUCKET_RANGE, &range);
            matrix.row(labels, grid.len)?[step] = bucket.count;
        }
    }
    if series.values.is_empty() {
        return Ok(());
    }
    let row = matrix.row(series.metric, grid.len)?;
    for point in series.values {
        if let Some(step) = grid.index(point.time).filter(|_| point.value.is_finite()) {
            row[step] = point.value;
        }
    }
    Ok(())
}

/// VictoriaMetrics gives a rate of zero for the first window that holds no new sample. A lone zero
/// between traffic and a gap is therefore a part of the gap.
pub fn drop_false_zeros(matrix: &mut Matrix) {
    for values in matrix.series.values_mut() {
        for step in 2..values.len() {
            if values[step - 2] > 0.0 && values[step - 1] == 0.0 && values[step].is_nan() {
                values[step - 1] = f64::NAN;
            }
        }
    }
}
