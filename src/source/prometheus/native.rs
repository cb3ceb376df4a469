//! Native histograms as classic ones, so that the rest of loadcast knows only one kind.

use super::answer::{Histogram, Series};
use crate::source::Error;
use crate::source::grid::Grid;
use crate::source::matrix::Matrix;

/// From 0.12 ms to 128 s by factors of √2. Each is also a bound of the usual native schemas.
fn bounds() -> impl Iterator<Item = f64> {
    let finite = (-26..=14).map(|half_power| (f64::from(half_power) / 2.0).exp2());
    finite.chain([f64::INFINITY])
}

/// Adds a series labelled `le` for each bound.
pub fn place(matrix: &mut Matrix, series: &Series, grid: Grid) -> Result<(), Error> {
    matrix.native = true;
    for bound in bounds() {
        let labels = series.metric.clone().with("le", &bound.to_string());
        let row = matrix.row(labels, grid.len)?;
        for (time, histogram) in &series.histograms {
            let count = count_up_to(histogram, bound);
            if let Some(step) = grid.index(*time).filter(|_| count.is_finite()) {
                row[step] = count;
            }
        }
    }
    Ok(())
}

/// A bucket that straddles the bound is shared out evenly.
fn count_up_to(histogram: &Histogram, bound: f64) -> f64 {
    if bound.is_infinite() {
        return histogram.count;
    }
    let counts = histogram.buckets.iter().map(|bucket| {
        let lower = bucket.lower.max(0.0);
        match bucket.upper <= bound {
            true => bucket.count,
            false => bucket.count * ((bound - lower) / (bucket.upper - lower)).max(0.0),
        }
    });
    counts.sum()
}
