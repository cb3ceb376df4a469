//! A running total where a rate belongs, which would pass for a load that never stops growing.
//!
//! A true load may climb for a whole window too, as in a load test. What gives a counter away is
//! that the system's other signals follow its increments, or nothing, and not its height.

use super::{Error, Reading};
use crate::config::{Query, System};
use crate::input::excerpt;
use crate::observations::{Observations, Series};
use crate::stats;

const FEWEST_STEPS: usize = 8;

/// Turns a reading in which a signal is a counter into an error that names it.
pub fn refuse(system: &System, mut reading: Reading) -> Reading {
    if let Ok(observations) = &reading.observations
        && let Err(error) = check(system, observations)
    {
        reading.observations = Err(error);
    }
    reading
}

fn check(system: &System, observations: &Observations) -> Result<(), Error> {
    let classes = observations.classes.iter();
    let stations = || system.stations.iter().zip(&observations.stations);
    let loads = (classes
        .clone()
        .flat_map(|class| [Some(&class.throughput), class.users.as_ref()]))
    .chain(stations().flat_map(|(_, station)| [station.busy.as_ref(), station.in_flight.as_ref()]));
    let is_counter = |query: &Query, series: &Series, is_impossible: bool| {
        if query.text.contains("rate(") || !climbs(series) {
            return false;
        }
        // Settings, such as a fixed number of users, have no say.
        let witnesses = loads.clone().flatten().filter(|other| !climbs(other));
        let verdicts: Vec<bool> = witnesses
            .filter_map(|other| follows_height(other, series))
            .collect();
        match verdicts[..] {
            [] => is_impossible || is_named_so(query),
            _ => !verdicts.contains(&true),
        }
    };

    for signals in classes {
        let mut named = system
            .classes
            .iter()
            .filter(|class| class.name == signals.name);
        let Some(class) = named
            .next()
            .or(system.classes.iter().find(|class| class.by.is_some()))
        else {
            continue;
        };
        if is_counter(&class.throughput, &signals.throughput, false) {
            return Err(fault(&class.throughput));
        }
        let others = [
            (&class.response_time, &signals.response_time),
            (&class.errors, &signals.errors),
        ];
        for (query, series) in others {
            if let (Some(query), Some(series)) = (query, series)
                && is_named_so(query)
                && climbs(series)
            {
                return Err(fault(query));
            }
        }
    }
    for (station, signals) in stations() {
        let query = station.busy.as_ref().or(station.utilization.as_ref());
        let (Some(query), Some(busy)) = (query, &signals.busy) else {
            continue;
        };
        let servers = signals.servers.values().fold(0.0, f64::max);
        if is_counter(
            query,
            busy,
            busy.values().any(|busy| busy > 100.0 * servers),
        ) {
            return Err(fault(query));
        }
    }
    Ok(())
}

fn fault(query: &Query) -> Error {
    Error::Invalid(format!(
        "{}: {} `{}` only ever rises, so it is a counter, a running total, where a rate belongs; \
         wrap a query in rate(…[$rate_interval]), and in a file give each row's increase per second",
        query.owner,
        query.measure,
        excerpt(&query.text, 600)
    ))
}

fn is_named_so(query: &Query) -> bool {
    let text = query.text.to_lowercase();
    let marks = ["total", "count", "cumulative", "_sum"];
    !text.contains(['[', '/', ':']) && marks.iter().any(|mark| text.contains(mark))
}

fn increments(series: &Series) -> impl Iterator<Item = Option<f64>> {
    let pairs = series.steps().zip(series.steps().skip(1));
    pairs.map(|(before, after)| Some(after? - before?))
}

/// Whether it mostly rises, and falls only as a counter does when it is reset: far, and seldom.
fn climbs(series: &Series) -> bool {
    let (mut steps, mut rises, mut resets) = (0, 0, 0);
    for (before, after) in series.values().zip(series.values().skip(1)) {
        if after < before && after > 0.9 * before {
            return false;
        }
        steps += 1;
        rises += usize::from(after > before);
        resets += usize::from(after < before);
    }
    steps >= FEWEST_STEPS && 2 * rises > steps && 20 * resets <= rises
}

/// Whether `other` goes with the height of `series` rather than with its increments. `None` if it
/// does not vary.
fn follows_height(other: &Series, series: &Series) -> Option<bool> {
    let height = correlation(other.steps().zip(series.steps()))?;
    let rises = increments(series).map(|rise| rise.filter(|rise| *rise >= 0.0));
    let increment = correlation(other.steps().skip(1).zip(rises)).unwrap_or(0.0);
    Some(height > 0.5 && 1.0 - height < 2.0 * (1.0 - increment) + 1e-9)
}

fn correlation(pairs: impl Iterator<Item = (Option<f64>, Option<f64>)>) -> Option<f64> {
    let (left, right): (Vec<f64>, Vec<f64>) =
        pairs.filter_map(|(left, right)| left.zip(right)).unzip();
    let centred = |values: Vec<f64>| {
        let mean = stats::mean(values.iter().copied())?;
        let centred: Vec<f64> = values.iter().map(|value| value - mean).collect();
        centred
            .iter()
            .any(|value| value.abs() > 1e-9 * mean.abs())
            .then_some(centred)
    };
    let (left, right) = (centred(left)?, centred(right)?);
    Some(stats::dot(&left, &right) / (stats::dot(&left, &left) * stats::dot(&right, &right)).sqrt())
}
