//! Readings that can be believed.

use crate::observations::Series;

/// No real rate, time or count is this large, and products of smaller ones cannot overflow.
const ABSURD: f64 = 1e12;
/// Below this a rate or a time is rounding error, and means zero.
const NEGLIGIBLE: f64 = 1e-12;

pub trait Sound {
    /// The value at a step. A negative or absurd one is a broken reading, and counts as a gap.
    fn sound(&self, index: usize) -> Option<f64>;
}

impl Sound for Series {
    fn sound(&self, index: usize) -> Option<f64> {
        let value = self.get(index)?;
        let believable = (-NEGLIGIBLE..ABSURD).contains(&value);
        believable.then_some(if value < NEGLIGIBLE { 0.0 } else { value })
    }
}
