//! A last look at a fitted model: what an operator should know of it, and whether it fits at all.

use super::prepare::{Step, Workload};
use super::unfit::Unfit;
use crate::model::{Finding, Model, Response, Setting};
use crate::queueing::limits;
use crate::stats;

/// The model contradicts response times that it misses by this factor, and by more than their noise.
const CONTRADICTION: f64 = 1.3;
/// The newest steps that are looked at for a change that has not lasted yet, and its least size.
const RECENT_STEPS: usize = 3;
const SHIFT: f64 = 1.25;
const HOT: f64 = 1.15;
/// Less of the service than this inside the answer is worth a word.
const OVERLAPPING: f64 = 0.8;
/// Past this utilization the throughput no longer tells how long requests wait.
const CROWDED: f64 = 0.9;

/// The findings on a model that describes the `current` steps.
pub fn review(
    model: &Model,
    current: &[&Step],
    workload: &Workload,
) -> Result<Vec<Finding>, Unfit> {
    let rates = model.throughputs();
    let Some(room) = model.room(&rates) else {
        let watched = model.stations.iter().filter(|own| own.is_watched());
        let names: Vec<String> = watched.map(|own| format!("`{}`", own.name)).collect();
        return Err(Unfit::NoLimit(names.join(", ")));
    };
    let calm: Vec<f64> = rates
        .iter()
        .map(|rate| rate * (CROWDED * room.factor).min(1.0))
        .collect();
    let response = model.response(&calm, &[]);
    let network = model
        .equivalent(&model.loads(&model.amounts()), &response)
        .network;
    if network.stations.len() > limits::STATIONS {
        return Err(Unfit::TooManyStations);
    }
    network
        .check()
        .map_err(|error| Unfit::OutOfRange(error.to_string()))?;

    let mut findings = Vec::new();
    let hot = model.stations.iter().filter(|own| own.skew > HOT);
    findings.extend(hot.map(|own| Finding::HotReplica {
        station: own.name.clone(),
        skew: own.skew,
    }));
    findings.extend((0..model.classes.len()).filter_map(|class| timing(model, class)));

    // The newest steps, and a spread of the others.
    let stride = current.len().div_ceil(60).max(1);
    let steps = current.iter().rev().enumerate();
    let steps = steps.filter(|(age, _)| *age < RECENT_STEPS || age % stride == 0);
    let mut as_then = model.clone();
    let responses: Vec<(&Step, Response)> = steps
        .map(|(_, step)| {
            at_step(&mut as_then, step);
            (
                *step,
                as_then.response(&step.throughputs, &workload.users_by_class(step)),
            )
        })
        .collect();
    let stations = 0..current.first().map_or(0, |step| step.stations.len());
    findings.extend(stations.filter_map(|station| recent_shift(model, &responses, station)));
    findings.extend(contradiction(model, &responses));
    Ok(findings)
}

/// Gives `model` the servers and the other callers that a step had.
pub fn at_step(model: &mut Model, step: &Step) {
    for (index, own) in step.stations.iter().enumerate() {
        model.stations[index].setting = Setting {
            servers: own.servers,
            replicas: own.replicas,
            others: model.others(index, own.other_throughput),
        };
    }
}

fn timing(model: &Model, index: usize) -> Option<Finding> {
    let (class, service) = (model.classes[index].name.clone(), model.service_time(index));
    let time = model.unloaded_response_time(index);
    if model.classes[index].serial < OVERLAPPING {
        return Some(Finding::Overlap {
            class,
            time,
            service,
        });
    }
    // Milliseconds read as seconds would pass for one long delay.
    (time > 2.0 && service > 0.0 && time > 500.0 * service).then_some(Finding::SlowAnswers {
        class,
        time,
        service,
    })
}

/// `responses` are newest first.
fn recent_shift(model: &Model, responses: &[(&Step, Response)], station: usize) -> Option<Finding> {
    let own = &model.stations[station];
    let misses = responses.iter().filter_map(|(step, response)| {
        let miss = (step.stations[station].busy? / response.stations[station].busy).ln();
        miss.is_finite().then_some(miss)
    });
    let misses: Vec<f64> = misses.collect();
    let (recent, earlier) = misses.split_at_checked(RECENT_STEPS)?;
    let least = SHIFT
        .ln()
        .max(3.0 * stats::spread(earlier.iter().copied())?);
    let shift = stats::median(recent.iter().copied())?;
    let has_shifted = recent.iter().all(|miss| miss * shift.signum() > least);
    (has_shifted && own.variability.is_none()).then(|| Finding::RecentShift {
        station: own.name.clone(),
        factor: shift.exp(),
    })
}

/// At the heaviest third of the steps that are short of saturation. Curves are judged by their own fit.
fn contradiction(model: &Model, responses: &[(&Step, Response)]) -> Option<Finding> {
    if model
        .stations
        .iter()
        .any(|own| own.curve().is_some() || own.variability.is_some())
    {
        return None;
    }
    let pair = |(step, response): &(&Step, Response)| {
        let modelled = stats::dot(&step.throughputs, &response.response_times) / step.throughput();
        let is_calm = response.stations.iter().all(|own| own.pressure < CROWDED);
        Some((step.throughput(), step.response_time()?, modelled)).filter(|_| is_calm)
    };
    let mut pairs: Vec<(f64, f64, f64)> = responses.iter().filter_map(pair).collect();
    pairs.sort_by(|left, right| left.0.total_cmp(&right.0));
    let heavier = &pairs[2 * pairs.len() / 3..];
    let misses: Vec<f64> = heavier.iter().map(|pair| (pair.1 / pair.2).ln()).collect();
    // A miss that grows with the load is no noise, so that is taken from neighbouring loads.
    let (miss, spread) = (
        stats::median(misses.iter().copied())?,
        stats::jitter(&misses)?,
    );
    let measured = stats::median(heavier.iter().map(|pair| pair.1))?;
    // A skewed noise puts the median below the mean.
    let noise = spread * (spread / 2.0 + 2.0 / (misses.len() as f64).sqrt());
    (miss.abs() > CONTRADICTION.ln() + noise).then_some(Finding::Contradiction {
        measured,
        modelled: measured / miss.exp(),
    })
}
