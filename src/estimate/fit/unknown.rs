//! The numbers that a fit looks for, and the model that their values make.

use super::priors::Prior;
use crate::model::{Model, Parameter};
use crate::stats;

/// The logit of a utilization of 85 %.
const NEARLY_FULL: f64 = 1.7;

/// What an unknown stands for. The indexes are those of a station, a class or a release.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Target {
    Model(Parameter),
    /// An unwatched station's cost, as its utilization at the heaviest load seen.
    UnwatchedUtilization(usize),
    /// A station's locked share, likewise.
    LockUtilization(usize),
    /// A class's delay, as its whole response time when idle.
    UnloadedTime(usize),
    /// The same as a multiple of its watched service, which overrules it.
    UnloadedStretch(usize),
    /// The rest are no part of the model, but of how it was seen.
    Presence(usize),
    ServiceVariance(usize),
    Tail(usize),
    CostBefore {
        release: usize,
        station: usize,
    },
    PaceBefore {
        release: usize,
    },
}

impl Target {
    /// Whether it leaves another unknown without effect.
    pub fn overrules(self) -> bool {
        matches!(self, Self::UnloadedStretch(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unknown {
    pub target: Target,
    pub prior: Prior,
    /// What the prior's values are multiples of.
    pub unit: f64,
    /// Deviations from which to search again, where the fit may have a second mode.
    pub second_start: Option<f64>,
}

impl Unknown {
    pub fn new(target: Target, prior: Prior) -> Self {
        Self {
            target,
            prior,
            unit: 1.0,
            second_start: None,
        }
    }

    pub fn of_model(parameter: Parameter, prior: Prior) -> Self {
        Self::new(Target::Model(parameter), prior)
    }

    pub fn times(self, unit: f64) -> Self {
        Self { unit, ..self }
    }

    /// For a queue's utilization. A queue that is nearly full explains a steep rise in response time,
    /// but on the way there from a half empty one that rise passes for noise.
    pub fn or_nearly_full(self) -> Self {
        Self {
            second_start: Some((NEARLY_FULL - self.prior.mean) / self.prior.deviation),
            ..self
        }
    }

    pub fn value(&self, deviations: f64) -> f64 {
        self.unit * self.prior.at(deviations)
    }
}

/// Gives `model` the values that lie so many `deviations` from each unknown's prior.
pub fn apply(unknowns: &[Unknown], deviations: &[f64], model: &mut Model) {
    let values = || unknowns.iter().zip(deviations);
    for (unknown, &deviations) in values() {
        if let Target::Model(parameter) = unknown.target {
            model.set(parameter, unknown.value(deviations));
        }
    }
    // The weighted requests a second at a station under the heaviest load seen.
    let heaviest = |model: &Model, station: usize| {
        let rates = model.classes.iter().map(|class| class.throughput);
        let weights = model.stations[station].weights.iter().copied();
        model.reach * stats::weighted_mean(weights.zip(rates)).unwrap_or(1.0)
    };
    for (unknown, &deviations) in values() {
        match unknown.target {
            Target::UnwatchedUtilization(station) => {
                let busy = unknown.value(deviations) * model.stations[station].setting.servers;
                model.stations[station].cost = busy / heaviest(model, station);
            }
            Target::LockUtilization(station) => {
                let own = &model.stations[station];
                let busy = own.cost * heaviest(model, station) / own.now.replicas.unwrap_or(1.0);
                model.stations[station].locked = (unknown.value(deviations) / busy).min(1.0);
            }
            _ => {}
        }
    }
    for (unknown, &deviations) in values() {
        if let Target::UnloadedTime(class) = unknown.target {
            model.set_unloaded_response_time(class, unknown.value(deviations));
        } else if let Target::UnloadedStretch(class) = unknown.target {
            let time = unknown.value(deviations) * model.watched_service_time(class);
            model.set_unloaded_response_time(class, time);
        }
    }
}
