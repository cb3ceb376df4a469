//! A history as plain samples, and the ways in which it is cut up.

use crate::stats;

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;
pub const WEEK: f64 = 7.0 * DAY;

/// A value at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time: f64,
    pub value: f64,
}

/// The values that exist and can be a load or an amount, by strictly ascending time.
pub fn usable(times: &[f64], values: impl IntoIterator<Item = Option<f64>>) -> Vec<Sample> {
    let sample = |(&time, value): (&f64, Option<f64>)| {
        let value = value.filter(|value| (0.0..1e30).contains(value))?;
        (time.abs() < 1e12).then_some(Sample { time, value })
    };
    let mut samples: Vec<Sample> = times.iter().zip(values).filter_map(sample).collect();
    samples.sort_by(|left, right| left.time.total_cmp(&right.time));
    samples.dedup_by(|later, earlier| later.time - earlier.time < 1e-3);
    samples
}

/// The usual seconds between samples.
pub fn step(samples: &[Sample]) -> Option<f64> {
    stats::median(samples.windows(2).map(|pair| pair[1].time - pair[0].time))
}

/// The seconds from the first sample to the last.
pub fn span(samples: &[Sample]) -> f64 {
    match samples {
        [first, .., last] => last.time - first.time,
        _ => 0.0,
    }
}

/// The samples in stretches of `length` seconds, oldest first. One of them ends at `end`.
pub fn stretches(
    samples: &[Sample],
    length: f64,
    end: f64,
) -> impl DoubleEndedIterator<Item = &[Sample]> {
    // The allowance keeps samples that lie on the borders from falling either way.
    let stretch = move |sample: &Sample| ((end - sample.time) / length + 1e-6).floor();
    samples.chunk_by(move |left, right| stretch(left) == stretch(right))
}

pub fn values(samples: &[Sample]) -> impl Iterator<Item = f64> + Clone {
    samples.iter().map(|sample| sample.value)
}

pub fn highest(samples: impl IntoIterator<Item = Sample>) -> Option<Sample> {
    let samples = samples.into_iter();
    samples.max_by(|left, right| left.value.total_cmp(&right.value))
}
