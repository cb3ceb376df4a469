//! What a history can tell apart: demand from background needs the load to vary, and one class
//! from another needs the mix to.

use super::steps::Step;
use crate::stats;

/// The least relative spread that counts as variation. Below it, noise would steer the fit.
const LEAST_VARIATION: f64 = 0.08;

#[derive(Clone, Debug)]
pub struct Variety {
    pub load_varies: bool,
    pub mix_varies: bool,
    /// Each class's weight relative to the mean request, going by response times; else all 1.
    pub split: Vec<f64>,
}

impl Variety {
    pub fn of(steps: &[&Step]) -> Self {
        let classes = steps.first().map_or(0, |step| step.throughputs.len());
        let split = split_by_response_time(steps, classes);
        let loads: Vec<f64> = steps
            .iter()
            .map(|step| stats::dot(&step.throughputs, &split))
            .collect();
        let active = || steps.iter().filter(|step| step.throughput() > 0.0);
        let share_varies = |class: usize| {
            let shares: Vec<f64> = active()
                .map(|step| step.throughputs[class] / step.throughput())
                .collect();
            varies(&shares)
        };
        Self {
            load_varies: varies(&loads),
            mix_varies: classes < 2 || (0..classes).any(share_varies),
            split,
        }
    }
}

/// Whether a signal moves by more than its noise and enough to learn from.
fn varies(values: &[f64]) -> bool {
    let (Some(level), Some(low), Some(high)) = (
        stats::mean(values.iter().copied()),
        stats::quantile(values.iter().copied(), 0.03),
        stats::quantile(values.iter().copied(), 0.97),
    ) else {
        return false;
    };
    // Those quantiles of a normal distribution lie 3.76 standard deviations apart.
    let spread = (high - low) / 3.76;
    let jitter = stats::jitter(values).unwrap_or(0.0);
    // Jitter from step to step may be only noise in the reading, so it has to be twice as large.
    let lasting = (spread.powi(2) - 0.75 * jitter.powi(2)).max(0.0).sqrt();
    lasting > LEAST_VARIATION * level
}

fn split_by_response_time(steps: &[&Step], classes: usize) -> Vec<f64> {
    let typical = |class: usize| {
        stats::median(
            steps
                .iter()
                .filter_map(|step| step.classes[class].response_time),
        )
    };
    let times: Option<Vec<f64>> = if classes > 1 {
        (0..classes).map(typical).collect()
    } else {
        None
    };
    times.map_or_else(
        || vec![1.0; classes],
        |times| per_mean_request(&times, steps),
    )
}

/// Positive weights in proportion to `costs`, scaled so that the mean request weighs 1.
pub fn per_mean_request(costs: &[f64], steps: &[&Step]) -> Vec<f64> {
    let work: f64 = steps
        .iter()
        .map(|step| stats::dot(&step.throughputs, costs))
        .sum();
    let requests: f64 = steps.iter().map(|step| step.throughput()).sum();
    let weight = |cost: &f64| {
        if work > 0.0 {
            (cost * requests / work).max(1e-3)
        } else {
            1.0
        }
    };
    costs.iter().map(weight).collect()
}
