//! Takes the jitter out of a load, since the highest of a week's noisy samples is mostly luck.
//!
//! Each sample is set against the usual load at its time of day, and those ratios are averaged over
//! a few hours. So a peak that returns daily keeps its shape, however sharp. A sample that is unlike
//! its neighbours is not averaged with them, so a weekly peak or a spike keeps its height too
//! (Lee, Digital Image Smoothing and the Sigma Filter, 1983).

use std::collections::BTreeMap;

use super::samples::{DAY, HOUR, Sample, span, stretches, values};
use crate::stats;

/// How far to each side the neighbours reach.
const REACH: f64 = 2.0 * HOUR;
/// Two samples are alike within so many standard deviations of one.
const ALIKE: f64 = 4.0;
/// Fewer days show no usual course, and longer steps have no neighbours.
const FEWEST_DAYS: f64 = 6.0;
const LONGEST_STEP: f64 = HOUR;

/// Smooths samples that are `step` apart.
pub fn denoise(samples: &mut [Sample], step: f64) {
    if span(samples) < FEWEST_DAYS * DAY || step > LONGEST_STEP {
        return;
    }
    let ratios = log_ratios(samples, step);
    // Quiet hours are the noisier, and are never the peak.
    let busy = stats::quantile(values(samples), 0.6).unwrap_or(0.0);
    let variance_over = |steps: usize| {
        let runs = ratios.windows(steps + 1).zip(&samples[1..]);
        let changes = runs
            .filter(|(_, sample)| sample.value >= busy)
            .map(|(run, _)| run[steps] - run[0]);
        stats::spread(changes.filter(|change| change.is_finite()))
            .map_or(0.0, |spread| spread * spread)
    };
    // Jitter is as large over two steps as over one, while true changes add up. Only jitter goes.
    let (over_one, over_two) = (variance_over(1), variance_over(2));
    let share = 2.0 - over_two / over_one;
    // That share is rough, so where it is nearly all or nearly none, it is taken to be so.
    let share = (2.0 * share - 0.5).clamp(0.0, 1.0);
    if share == 0.0 || share.is_nan() {
        return;
    }
    let tolerance = ALIKE * (share * over_one / 2.0).sqrt();

    let reach = (REACH / step) as usize;
    let correction = |index: usize| {
        let near = index.saturating_sub(reach)..samples.len().min(index + reach + 1);
        let near = near.filter(|&other| (samples[other].time - samples[index].time).abs() <= REACH);
        let differences = near.map(|other| ratios[other] - ratios[index]);
        stats::mean(differences.filter(|difference| difference.abs() <= tolerance)).unwrap_or(0.0)
    };
    let corrections: Vec<f64> = (0..samples.len()).map(correction).collect();
    for (sample, correction) in samples.iter_mut().zip(corrections) {
        sample.value *= (share * correction).exp();
    }
}

/// The logarithm of each sample over the usual share of a day's load that its time of day has.
fn log_ratios(samples: &[Sample], step: f64) -> Vec<f64> {
    let now = samples[samples.len() - 1].time;
    let slot = |sample: &Sample| (((now - sample.time + step / 2.0) % DAY) / step) as u32;
    let mut shares: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
    for day in stretches(samples, DAY, now) {
        let mean = stats::mean(values(day)).filter(|mean| *mean > 0.0);
        for (sample, mean) in day.iter().filter_map(|sample| Some((sample, mean?))) {
            shares
                .entry(slot(sample))
                .or_default()
                .push(sample.value / mean);
        }
    }
    let usual: BTreeMap<u32, f64> = shares
        .into_iter()
        .filter_map(|(slot, shares)| Some((slot, stats::median(shares)?)))
        .collect();
    let ratio = |sample: &Sample| {
        usual
            .get(&slot(sample))
            .map_or(f64::NAN, |usual| (sample.value / usual).ln())
    };
    samples.iter().map(ratio).collect()
}
