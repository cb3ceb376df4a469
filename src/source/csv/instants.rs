//! One set of times for series that were each sampled at instants of their own.

use crate::stats;

/// The times of a history's steps.
pub struct Instants {
    /// Ascending.
    pub times: Vec<f64>,
    /// The usual seconds between them, if there are two.
    pub step: Option<f64>,
}

impl Instants {
    /// Keeps the times of the `leading` series, which ascend. One of the `others` gets a step of its
    /// own only if none lies within half a step of it.
    pub fn new(leading: Vec<f64>, others: impl Iterator<Item = f64>) -> Self {
        let mut instants = Self {
            step: usual_step(&leading),
            times: leading,
        };
        let reach = instants.step.unwrap_or(0.0) / 2.0;
        let is_apart = |time: &f64| {
            instants
                .nearest(*time)
                .is_none_or(|step| (instants.times[step] - time).abs() > reach)
        };
        let mut apart: Vec<f64> = others.filter(is_apart).collect();
        apart.sort_by(f64::total_cmp);
        apart.dedup_by(|later, earlier| *later - *earlier <= reach);
        instants.times.extend(apart);
        instants.times.sort_by(f64::total_cmp);
        instants.step = instants.step.or_else(|| usual_step(&instants.times));
        instants
    }

    /// The step to which a time belongs.
    pub fn nearest(&self, time: f64) -> Option<usize> {
        let next = self.times.partition_point(|known| *known < time);
        let around = next.saturating_sub(1)..self.times.len().min(next + 1);
        let distance = |step: &usize| (self.times[*step] - time).abs();
        around.min_by(|left, right| distance(left).total_cmp(&distance(right)))
    }
}

fn usual_step(times: &[f64]) -> Option<f64> {
    let steps = || times.windows(2).map(|pair| pair[1] - pair[0]);
    // The median of an even number may lie halfway between a step and a gap.
    let median = stats::median(steps())?;
    let step = steps().filter(|step| *step <= median).reduce(f64::max)?;
    Some(((step * 1e3).round() / 1e3).max(1e-3))
}
