//! The index of dispersion of a station's service, from busy time and completions.
//!
//! After Mi, Casale, Cherkasova and Smirni (Burstiness in Multi-Tier Applications, 2008), in a
//! residual form that needs no rounding to windows: how far the completions in a run of windows
//! stray from what their busy time should have given.

use super::prepare::Step;
use crate::model::{Dispersion, Finding, Model, Station};
use crate::queueing::Variability;
use crate::stats::{self, Line};

/// Runs of 16 windows need this many to say anything.
const FEWEST_WINDOWS: usize = 64;

/// Below this, service is as good as exponential and is left so.
const WORTH_MODELLING: f64 = 1.5;

/// Gives a station the variability that its steps show, each an average over `window` seconds.
/// The `fitted` model says how the classes weigh.
pub fn estimate(
    steps: &[&Step],
    index: usize,
    fitted: &Model,
    window: f64,
    station: &mut Station,
) -> Option<Finding> {
    let name = station.name.clone();
    station.dispersion = index_of_dispersion(steps, index, &fitted.stations[index], window);
    let Some(estimate) = station.dispersion else {
        return Some(Finding::ShortForDispersion {
            station: name,
            needed: FEWEST_WINDOWS,
        });
    };
    if !estimate.settled {
        return Some(Finding::UnsettledDispersion {
            station: name,
            index: estimate.index,
        });
    }
    // The model has one visit a request, whose service is the sum of the real visits'.
    let visits = stats::dot(&fitted.throughputs(), &station.visits) / fitted.throughput();
    let index = 1.0 + (estimate.index - 1.0) / visits.max(1.0);
    station.variability = Variability::from_dispersion(index)
        .ok()
        .filter(|_| index > WORTH_MODELLING);
    None
}

fn index_of_dispersion(
    steps: &[&Step],
    station: usize,
    fitted: &Station,
    window: f64,
) -> Option<Dispersion> {
    // Overlapping windows would count the same requests twice.
    let mut free_from = f64::NEG_INFINITY;
    let (mut points, mut rates) = (Vec::new(), Vec::new());
    for step in steps.iter().filter(|step| step.throughput() > 0.0) {
        let own = step.stations[station];
        if let Some(busy) = own.busy.filter(|_| step.time >= free_from) {
            free_from = step.time + 0.999 * window;
            points.push((stats::dot(&step.throughputs, &fitted.weights), busy));
            rates.push(own.throughput.unwrap_or(step.throughput()));
        }
    }
    // A plain line, since a robust one would discount the very bursts that are looked for.
    let line = Line::through(&points)?;
    let completions = stats::mean(rates)? * window;
    let work = stats::mean(points.iter().map(|&(load, _)| load * fitted.cost))
        .filter(|&work| work > 0.0)?;
    if points.len() < FEWEST_WINDOWS || completions <= 0.0 {
        return None;
    }
    let excess = |&(load, busy): &(f64, f64)| (busy - line.at(load)) / work * completions;
    let excess: Vec<f64> = points.iter().map(excess).collect();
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
