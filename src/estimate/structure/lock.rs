//! Part of a station's work can be done for only one request at a time, however many servers it has.

use super::explanation::{Explanation, busiest_station, fitted_stations};
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::estimate::prepare::{Samples, Signal};
use crate::model::{Finding, Model, Parameter};

pub struct Lock {
    station: usize,
    odds: f64,
}

/// At each station whose jobs are counted, or failing that at the busiest one with several servers.
pub fn propose(model: &Model, samples: &Samples) -> impl Iterator<Item = Lock> {
    let is_wide = |station: usize| {
        let now = model.stations[station].now;
        now.servers > now.replicas.unwrap_or(1.0)
    };
    let is_seen = |station: usize| samples.has(Signal::InFlight(station));
    let seen = fitted_stations(model).filter(|&station| is_wide(station) && is_seen(station));
    let mut stations: Vec<usize> = seen.collect();
    if stations.is_empty() {
        stations.extend(busiest_station(model, is_wide));
    }
    stations.into_iter().map(move |station| Lock {
        station,
        odds: match model.stations[station].pods.reserved {
            _ if is_seen(station) => priors::LOCK_ODDS,
            Some(_) => priors::ONE_THREAD_ODDS,
            None => priors::UNSEEN_LOCK_ODDS,
        },
    })
}

impl Explanation for Lock {
    fn odds(&self) -> f64 {
        self.odds
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![
            Unknown::new(
                Target::LockUtilization(self.station),
                priors::LOCK_UTILIZATION,
            )
            .or_nearly_full(),
            Unknown::of_model(Parameter::LockSpread(self.station), priors::LOCK_SPREAD),
        ]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        let own = &model.stations[self.station];
        vec![Finding::Lock {
            station: own.name.clone(),
            share: own.locked,
        }]
    }
}
