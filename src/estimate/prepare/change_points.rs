//! The moments at which a release is most likely. Whether there was one is for the fit to say.

use super::steps::Step;
use crate::stats::{self, Line};

/// A new level has to last this long, or a third of a short window. Until then it may be a job.
const SHORTEST: f64 = 40.0 * 60.0;
const FEWEST_STEPS: usize = 4;
/// A release and its rollback.
const MOST: usize = 2;
/// An edge that is fewer standard errors high than this is not worth a fit.
const LEAST_HEIGHT: f64 = 3.0;

/// The times of the first steps after the sharpest edges in cost, in order of time.
pub fn likely_releases(steps: &[&Step], loads: &[f64]) -> Vec<f64> {
    let (Some(first), Some(last)) = (steps.first(), steps.last()) else {
        return Vec::new();
    };
    let shortest = SHORTEST.min((last.time - first.time) / 3.0);
    let lasting = steps.iter().filter(|step| step.time > last.time - shortest);
    let margin = lasting.count().max(FEWEST_STEPS);
    let width = (steps.len() / 12).max(margin);
    let stations = (0..first.stations.len()).map(|station| {
        excess(steps, loads, |step| {
            let own = step.stations[station];
            own.busy.or(own.in_flight)
        })
    });
    let jobs = excess(steps, loads, Step::in_flight);
    let signals: Vec<Vec<Option<f64>>> = stations.chain([jobs]).flatten().collect();

    let height = |edge: usize, width: usize, typical: fn(&[Option<f64>]) -> Option<f64>| {
        let (from, to) = (edge.saturating_sub(width), steps.len().min(edge + width));
        let weight = ((edge - from) * (to - edge)) as f64 / (to - from) as f64;
        let steps = signals.iter().filter_map(|signal| {
            let rise = |from: usize, to: usize| {
                Some(typical(&signal[edge..to])? - typical(&signal[from..edge])?)
            };
            let (wide, narrow) = (
                rise(from, to)?,
                rise(from.midpoint(edge), edge.midpoint(to + 1))?,
            );
            // A slope rises half as much over half the width, and a step just as much.
            Some(
                wide.abs()
                    .min((2.0 * narrow - wide) * wide.signum())
                    .max(0.0),
            )
        });
        weight.sqrt() * stats::quadrature(steps)
    };
    let median = |values: &[Option<f64>]| stats::median(values.iter().flatten().copied());
    let mean = |values: &[Option<f64>]| stats::mean(values.iter().flatten().copied());
    let allowed = margin..(steps.len() + 1).saturating_sub(margin);
    // Medians, which a short job does not move, find an edge roughly. Means then place it.
    let rough = allowed.clone().rev().step_by(width.div_ceil(4));
    let mut rough: Vec<(usize, f64)> = rough
        .map(|edge| (edge, height(edge, width, median)))
        .collect();
    rough.sort_by(|left, right| right.1.total_cmp(&left.1));
    let mut edges: Vec<usize> = Vec::new();
    for (near, _) in rough
        .into_iter()
        .take_while(|&(_, height)| height > LEAST_HEIGHT)
    {
        let is_new = |edge: &usize| edges.iter().all(|other| other.abs_diff(*edge) >= width);
        if edges.len() == MOST || !is_new(&near) {
            continue;
        }
        let around = near.saturating_sub(width / 2)..=near + width / 2;
        let around = around.filter(|edge| allowed.contains(edge));
        let heights = around.map(|edge| (edge, height(edge, width.min(24), mean)));
        let sharpest = heights.max_by(|left, right| left.1.total_cmp(&right.1));
        edges.extend(sharpest.map(|(edge, _)| edge).filter(is_new));
    }
    edges.sort_unstable();
    edges.into_iter().map(|edge| steps[edge].time).collect()
}

/// A signal over a power of the load, in units of its noise from step to step.
fn excess(
    steps: &[&Step],
    loads: &[f64],
    signal: impl Fn(&Step) -> Option<f64>,
) -> Option<Vec<Option<f64>>> {
    // A little is added to both, or the idlest steps would be all that counts.
    let least_load = 0.1 * stats::mean(loads.iter().copied())?;
    let least = 0.1 * stats::mean(steps.iter().filter_map(|step| signal(step)))?;
    let logarithms = |(step, load): (&&Step, &f64)| {
        let point = ((load + least_load).ln(), (signal(step)? + least).ln());
        (point.0 + point.1).is_finite().then_some(point)
    };
    let points: Vec<Option<(f64, f64)>> = steps.iter().zip(loads).map(logarithms).collect();
    let line = Line::through(&points.iter().flatten().copied().collect::<Vec<_>>())?;
    let misses = || {
        points
            .iter()
            .map(|point| point.map(|(load, value)| value - line.at(load)))
    };
    let noise = stats::jitter(&misses().flatten().collect::<Vec<f64>>())?.max(0.01);
    Some(misses().map(|miss| Some(miss? / noise)).collect())
}
