//! What each level has to say against the others: failures, Little's law, and repeats that differ.

use crate::model::Finding;
use crate::observations::{Level, Load};
use crate::{stats, units};

/// Fewer failures than this share are not worth a word, and more than the second spoil a level.
const FEW_FAILURES: f64 = 0.01;
const MANY_FAILURES: f64 = 0.05;
/// The share of a user's cycle that Little's law may leave unexplained.
const SLACK: f64 = 0.15;

pub fn findings(levels: &[Level], think_time: f64) -> Vec<Finding> {
    let all = [
        failures(levels),
        littles_law(levels, think_time),
        backlog(levels),
        repeats(levels),
    ];
    all.into_iter().flatten().collect()
}

/// The seconds from one of a user's requests to the next, by Little's law.
pub fn cycle(level: &Level) -> Option<f64> {
    Some(level.load.users()? * (1.0 - level.failed.unwrap_or(0.0)) / level.throughput?)
}

fn failures(levels: &[Level]) -> Option<Finding> {
    let above = |share: f64| {
        levels
            .iter()
            .filter(move |level| level.failed >= Some(share))
    };
    let first = above(MANY_FAILURES).next().or(above(FEW_FAILURES).next())?;
    let text = format!(
        "{} of the requests fail at {}, and are no part of the throughput",
        units::percent(first.failed?),
        first.load
    );
    Some(match 2 * above(MANY_FAILURES).count() > levels.len() {
        true => Finding::Doubted(format!(
            "{text}; most levels have many failures, so find their cause first"
        )),
        false => Finding::Noted(format!(
            "{text}; an objective does not count failures, so stay under that load"
        )),
    })
}

/// Users are either waiting for an answer or pausing: N = X·(R + Z) at every level.
fn littles_law(levels: &[Level], think_time: f64) -> Option<Finding> {
    let timed = levels
        .iter()
        .filter_map(|level| Some((level.load, level.response_time?, cycle(level)?)));
    let is_off =
        |&(_, time, cycle): &(Load, f64, f64)| (time + think_time - cycle).abs() > SLACK * cycle;
    let (load, time, cycle) = timed.clone().rfind(is_off)?;
    let cause = match time + think_time > cycle {
        true => {
            "the unit or the think time may be wrong, there may be more users than stated, or \
                 the tool may add to its response times, as wrk does for stalls"
        }
        false => {
            "the users may also wait for other requests, or the load generator may be overloaded"
        }
    };
    let text = format!(
        "at {load} each user asks every {}, but the response time of {} and the think time of {} do \
         not add up to that; {cause}. The forecast follows the throughput",
        units::duration(cycle),
        units::duration(time),
        units::duration(think_time),
    );
    let is_far_off = |level: &(Load, f64, f64)| {
        is_off(level) && !(1.0 / 1.5..1.5).contains(&((level.2 - think_time) / level.1))
    };
    Some(
        match timed
            .clone()
            .next_back()
            .is_some_and(|heaviest| is_far_off(&heaviest))
        {
            true => Finding::Doubted(text),
            false => Finding::Noted(text),
        },
    )
}

/// Arrivals that outrun the answers have no steady response time.
fn backlog(levels: &[Level]) -> Option<Finding> {
    let is_behind = |level: &&Level| match (level.load, level.throughput) {
        (Load::Rate(rate), Some(good)) => good < 0.9 * rate * (1.0 - level.failed.unwrap_or(0.0)),
        _ => false,
    };
    let load = levels.iter().find(is_behind)?.load;
    Some(Finding::Noted(format!(
        "at {load} the system does not keep up, so its response time there depends on how long the test ran"
    )))
}

fn repeats(levels: &[Level]) -> Option<Finding> {
    let spread = |repeats: &[Level]| {
        let rates = || repeats.iter().filter_map(|level| level.throughput);
        Some((
            repeats[0].load,
            stats::quantile(rates(), 0.1)?,
            stats::quantile(rates(), 0.9)?,
        ))
    };
    let spreads = levels
        .chunk_by(|left, right| left.load == right.load)
        .filter_map(spread);
    let (load, low, high) =
        spreads.max_by(|left, right| (left.2 / left.1).total_cmp(&(right.2 / right.1)))?;
    (high > 1.4 * low).then(|| {
        Finding::Doubted(format!(
            "the runs at {load} range from {} to {} requests a second; if they are different \
             scenarios, name each in a column or give their files apart",
            units::number(low),
            units::number(high)
        ))
    })
}
