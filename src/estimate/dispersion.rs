//! The index of dispersion of a station's service, from busy time and completions.
//!
//! After Mi, Casale, Cherkasova and Smirni (Burstiness in Multi-Tier Applications, 2008), in a
//! residual form that needs no rounding to windows: how far the completions in a run of windows
//! stray from what their busy time should have given.

use super::model::Dispersion;
use super::regression::Regression;
use super::steps::Step;
use crate::stats;

/// Runs of 16 windows need this many to say anything.
pub const FEWEST_WINDOWS: usize = 64;

/// Below this, service is as good as exponential and is left so.
pub const WORTH_MODELLING: f64 = 1.5;

/// Estimates the index from a plain, not robust, `fit` of the station's busy time.
/// Each step averages over `window` seconds.
pub fn estimate(
    steps: &[&Step],
    station: usize,
    fit: &Regression,
    window: f64,
) -> Option<Dispersion> {
    // Overlapping windows would count the same requests twice.
    let mut free_from = f64::NEG_INFINITY;
    let mut windows = Vec::new();
    for step in steps.iter().filter(|step| step.throughput() > 0.0) {
        let own = step.stations[station];
        if let Some(busy) = own.busy.filter(|_| step.time >= free_from) {
            free_from = step.time + 0.999 * window;
            let work = stats::dot(&step.throughputs, &fit.costs);
            windows.push((
                work,
                busy - fit.constant - work,
                own.throughput.unwrap_or(step.throughput()),
            ));
        }
    }
    let completions = stats::mean(windows.iter().map(|window| window.2))? * window;
    let work = stats::mean(windows.iter().map(|window| window.0)).filter(|&work| work > 0.0)?;
    if windows.len() < FEWEST_WINDOWS || completions <= 0.0 {
        return None;
    }
    let excess: Vec<f64> = windows
        .iter()
        .map(|window| window.1 / work * completions)
        .collect();
    let index_over = |run: usize| {
        let squares = excess
            .windows(run)
            .map(|run| run.iter().sum::<f64>().powi(2));
        let unbiased = 1.0 - run as f64 / excess.len() as f64;
        stats::mean(squares).map(|variance| variance / (run as f64 * completions * unbiased))
    };
    let (single, index, long) = (index_over(1)?, index_over(4)?, index_over(16)?);
    // Drift makes the index grow with the run, and counters read at different moments make it shrink.
    let agrees = |other: f64, factor: f64| other <= factor * index && index <= factor * other;
    let calm = single.max(index).max(long) < WORTH_MODELLING;
    Some(Dispersion {
        index,
        settled: calm || (agrees(long, 1.5) && single <= 1.5 * index),
    })
}
