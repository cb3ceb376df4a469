//! Each step's load, with the noise in its measurement taken out.
//!
//! Noise in throughput flattens every slope that is fitted to it, and invents a background. Busy
//! time tells noise from real jitter: it follows the second and not the first.

use super::steps::Step;
use crate::stats;

/// The steps on each side that a step is compared with.
const NEIGHBOURS: usize = 3;
/// Variation that is a smaller share of the level than this teaches nothing.
const LEAST_VARIATION: f64 = 0.08;

pub struct Loads {
    /// By step: requests a second, weighed by class.
    pub values: Vec<f64>,
    /// The relative noise in one step's measured throughput.
    pub noise: f64,
}

impl Loads {
    pub fn of(steps: &[&Step], split: &[f64]) -> Self {
        let measured = steps
            .iter()
            .map(|step| stats::dot(&step.throughputs, split));
        let measured: Vec<f64> = measured.collect();
        let stations = 0..steps.first().map_or(0, |step| step.stations.len());
        let shares = stations.filter_map(|station| real_share(steps, &measured, station));
        let real = shares.reduce(f64::max).unwrap_or(1.0);
        let logs = measured.iter().map(|load| load.ln());
        let logs: Vec<f64> = logs.filter(|log| log.is_finite()).collect();
        let cleaned = |(index, &load): (usize, &f64)| {
            let around =
                index.saturating_sub(NEIGHBOURS)..measured.len().min(index + NEIGHBOURS + 1);
            let level = stats::median(measured[around].iter().copied()).unwrap_or(load);
            level + real * (load - level)
        };
        Self {
            values: measured.iter().enumerate().map(cleaned).collect(),
            noise: stats::jitter(&logs).unwrap_or(0.0) * (1.0 - real).sqrt(),
        }
    }

    /// Whether loads move enough to tell background from demand.
    pub fn vary(values: &[f64]) -> bool {
        let quantile = |share| stats::quantile(values.iter().copied(), share);
        let level = stats::mean(values.iter().copied());
        let (Some(level), Some(low), Some(high)) = (level, quantile(0.03), quantile(0.97)) else {
            return false;
        };
        // Those quantiles of a normal distribution lie 3.76 standard deviations apart.
        (high - low) / 3.76 > LEAST_VARIATION * level
    }

    /// Whether the mix moves enough to tell one class's demand from another's.
    pub fn mix_varies(steps: &[&Step]) -> bool {
        let classes = steps.first().map_or(0, |step| step.throughputs.len());
        let share_varies = |class: usize| {
            let shares = steps
                .iter()
                .map(|step| step.throughputs[class] / step.throughput());
            Self::vary(
                &shares
                    .filter(|share| share.is_finite())
                    .collect::<Vec<f64>>(),
            )
        };
        classes < 2 || (0..classes).any(share_varies)
    }
}

/// The share of the load's changes from step to step that a station's busy time follows.
fn real_share(steps: &[&Step], loads: &[f64], station: usize) -> Option<f64> {
    let change = |(steps, loads): (&[&Step], &[f64])| {
        let busy = steps[1].stations[station].busy? / steps[0].stations[station].busy?;
        let change = ((loads[1] / loads[0]).ln(), busy.ln());
        (change.0 + change.1).is_finite().then_some(change)
    };
    let changes: Vec<(f64, f64)> = steps
        .windows(2)
        .zip(loads.windows(2))
        .filter_map(change)
        .collect();
    let most_load = 3.0 * stats::spread(changes.iter().map(|change| change.0))?;
    let most_busy = 3.0 * stats::spread(changes.iter().map(|change| change.1))?;
    let (mut loads, mut both, mut busies) = (0.0, 0.0, 0.0);
    for (load, busy) in changes {
        let (load, busy) = (
            load.clamp(-most_load, most_load),
            busy.clamp(-most_busy, most_busy),
        );
        loads += load * load;
        both += load * busy;
        busies += busy * busy;
    }
    // Over a background busy time moves less than the load does, but no less faithfully.
    let (followed, explained) = (both / loads, both * both.abs() / (loads * busies));
    Some(followed.max(explained).clamp(0.0, 1.0)).filter(|share| share.is_finite())
}
