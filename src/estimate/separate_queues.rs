//! Tells replicas that each have a queue of their own from a bottleneck that nobody watches.
//!
//! Both make response time grow faster than one shared queue explains. But waiting in front of a
//! station's own replicas runs away just where that station fills, and is no more than its demand
//! accounts for: R = D + share × D × U / (1 − U), with `share` queues for each server.

use super::joint::{Calibration, Timing};
use super::least_squares::NormalEquations;
use crate::stats;

/// One station's servers, as separate queues.
pub struct SeparateQueues {
    /// Its place among the calibration's stations.
    pub station: usize,
    /// Queues for each server, up to 1.
    pub share: f64,
    /// For each class, the response time that is still left over.
    pub delays: Vec<f64>,
}

/// A group of steps, with the station's own waiting put back into what is unexplained.
struct Level {
    utilization: f64,
    /// In units of the station's demand.
    unexplained: f64,
    response_time: f64,
}

/// `by_load` holds steps with every response time, lightest first.
pub fn find(by_load: &[&Timing], calibration: &Calibration) -> Option<SeparateQueues> {
    let heaviest = by_load.last()?;
    let utilization = |station: usize| {
        calibration.stations[station].utilization(heaviest, heaviest.servers[station])
    };
    let stations =
        (0..calibration.stations.len()).filter(|&station| heaviest.servers[station] >= 2.0);
    let mut stations: Vec<usize> = stations.collect();
    stations.sort_by(|&left, &right| utilization(right).total_cmp(&utilization(left)));
    stations
        .into_iter()
        .find_map(|station| at_station(by_load, calibration, station))
}

fn at_station(
    by_load: &[&Timing],
    calibration: &Calibration,
    station: usize,
) -> Option<SeparateQueues> {
    let costs = &calibration.stations[station];
    let seen =
        |timing: &Timing, class: usize| costs.seen(timing, timing.servers[station], class).max(0.0);
    let unexplained = |timing: &Timing, class: usize| {
        let waiting =
            costs.residence_time(timing, timing.servers[station], class) - costs.demands[class];
        Some(calibration.leftover(timing, class)? + waiting)
    };
    let level = |group: &[&Timing]| {
        let typical = |value: &dyn Fn(&Timing, usize) -> Option<f64>| {
            let overall = |timing: &&Timing| {
                let classes = timing.step.throughputs.iter().enumerate();
                stats::weighted_mean(
                    classes.filter_map(|(class, &rate)| Some((value(timing, class)?, rate))),
                )
            };
            stats::median(group.iter().filter_map(overall))
        };
        let demand =
            typical(&|_, class| Some(costs.demands[class])).filter(|&demand| demand > 0.0)?;
        Some(Level {
            utilization: typical(&|timing, class| Some(seen(timing, class)))?,
            unexplained: typical(&unexplained)? / demand,
            response_time: typical(&|timing, class| timing.step.classes[class].response_time)?
                / demand,
        })
    };
    let levels: Vec<Level> = by_load
        .chunks(by_load.len().div_ceil(16))
        .map(level)
        .collect::<Option<_>>()?;

    let top = levels
        .iter()
        .map(|level| level.utilization)
        .fold(0.0, f64::max);
    let poles = (-40..=20)
        .map(|rank| 1.04f64.powi(rank))
        .filter(|&pole| pole > 1.02 * top);
    let (pole, _) = poles
        .map(|pole| (pole, fit(&levels, pole).1))
        .min_by(|left, right| left.1.total_cmp(&right.1))?;
    let (share, _) = fit(&levels, 1.0);
    // Light load places the pole only roughly, so the textbook share needs less of that evidence.
    let fits = match share {
        0.8..1.25 => pole > 0.7,
        0.25..1.3 => (0.87..1.2).contains(&pole),
        _ => false,
    };
    let share = share.min(1.0);
    let delay = |class: usize| {
        let waiting = |timing: &Timing| {
            share * costs.demands[class] * seen(timing, class) / (1.0 - seen(timing, class))
        };
        let left = by_load
            .iter()
            .filter_map(|timing| Some(unexplained(timing, class)? - waiting(timing)));
        stats::median(left).unwrap_or(0.0).max(0.0)
    };
    fits.then(|| SeparateQueues {
        station,
        share,
        delays: (0..costs.demands.len()).map(delay).collect(),
    })
}

/// The best factor of U / (`pole` − U) beside a constant, and the cost of that fit.
fn fit(levels: &[Level], pole: f64) -> (f64, f64) {
    let mut equations = NormalEquations::new(2);
    for level in levels {
        // The constant may be a little negative, by the error of the demands.
        let row = [level.utilization / (pole - level.utilization), 1.0];
        equations.add(&row, level.unexplained + 1.0, level.response_time.powi(-2));
    }
    let best = equations.solve();
    (best[0], equations.cost(&best))
}
