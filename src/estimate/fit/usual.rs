//! The unknowns that a system has whatever explains it.

use super::priors;
use super::unknown::{Target, Unknown};
use crate::estimate::prepare::{Samples, Signal, leading_classes, leading_stations};
use crate::model::{Kind, Model, Parameter};
use crate::stats;

/// Past so many, a class's weight at a further station stays what its response time suggests.
/// A few dozen samples could not tell them apart, and a fit costs the square of their number.
const MOST_WEIGHTS: usize = 60;

pub fn usual_unknowns(model: &Model, samples: &Samples) -> Vec<Unknown> {
    let mut unknowns = Vec::new();
    let response = model.response(&model.throughputs(), &[]);
    let (mut stations, leading) = (leading_stations(model), leading_classes(model));
    stations.retain(|&station| {
        model.stations[station].cost > 0.0 && model.stations[station].curve().is_none()
    });
    let pressure = |station: usize| response.stations[station].pressure;
    stations.sort_by(|&left, &right| pressure(right).total_cmp(&pressure(left)));
    let classes = model.classes.len();
    for (rank, &station) in stations.iter().enumerate() {
        unknowns.extend(of_station(model, samples, station));
        if classes > 1 && (rank == 0 || (rank + 1) * classes <= MOST_WEIGHTS) {
            unknowns.extend(leading.iter().map(|&class| {
                Unknown::of_model(Parameter::Weight { station, class }, priors::WEIGHT)
                    .times(model.stations[station].weights[class])
            }));
        }
    }
    let timed = (0..classes).filter(|&class| samples.is_timed(class));
    for class in timed.clone() {
        let means = samples
            .values(Signal::ResponseTime(class))
            .map(|(_, time)| time);
        let tails = samples
            .values(Signal::Percentile(class))
            .map(|(_, time)| time / 2.5);
        let light = stats::quantile(means.chain(tails), 0.25).unwrap_or(1.0);
        unknowns
            .push(Unknown::new(Target::UnloadedTime(class), priors::UNLOADED_TIME).times(light));
        if samples.has(Signal::Tail(class)) || samples.has(Signal::Percentile(class)) {
            unknowns.push(Unknown::new(
                Target::ServiceVariance(class),
                priors::SERVICE_VARIANCE,
            ));
            unknowns.push(Unknown::new(Target::Tail(class), priors::TAIL));
        }
    }
    if timed.count() > 1 {
        unknowns.push(Unknown::of_model(Parameter::InTurn, priors::IN_TURN));
    }
    unknowns
}

fn of_station(model: &Model, samples: &Samples, station: usize) -> Vec<Unknown> {
    let own = &model.stations[station];
    let waiting = match own.variability {
        Some(_) => priors::VARIABLE_WAITING,
        None => priors::WAITING,
    };
    let mut unknowns = vec![
        Unknown::of_model(Parameter::Cost(station), priors::COST).times(own.cost),
        Unknown::of_model(Parameter::Contention(station), priors::CONTENTION),
        Unknown::of_model(Parameter::Waiting(station), waiting),
    ];
    let mut add = |parameter: fn(usize) -> Parameter, prior| {
        unknowns.push(Unknown::of_model(parameter(station), prior));
    };
    if own.setting.replicas.is_some() {
        add(Parameter::Separation, priors::SEPARATION);
    }
    if samples.has(Signal::Imbalance(station)) {
        add(Parameter::Skew, priors::SKEW);
    }
    if let Kind::Servers {
        hyperthreads: true, ..
    } = own.kind
    {
        add(Parameter::SiblingLoss, priors::SIBLING_LOSS);
        add(Parameter::Scattering, priors::SCATTERING);
    }
    if samples.has(Signal::Busy(station)) && samples.has(Signal::InFlight(station)) {
        unknowns.push(Unknown::new(Target::Presence(station), priors::PRESENCE));
    }
    unknowns
}
