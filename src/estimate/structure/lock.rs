//! Part of a station's work can be done for only one request at a time, however many servers it has.

use super::explanation::{Explanation, busiest_station, fitted_stations};
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::estimate::prepare::{Samples, Signal};
use crate::model::{Finding, Model, Parameter};

pub struct Lock {
    station: usize,
    /// Whether the jobs at the station are counted.
    is_seen: bool,
}

/// At each station whose jobs are counted, or failing that at the busiest one with several servers.
pub fn propose(model: &Model, samples: &Samples) -> impl Iterator<Item = Lock> {
    let is_wide = |station: usize| model.stations[station].now.servers > 1.0;
    let seen = fitted_stations(model)
        .filter(|&station| is_wide(station) && samples.has(Signal::InFlight(station)));
    let mut stations: Vec<usize> = seen.collect();
    let is_seen = !stations.is_empty();
    if !is_seen {
        // Each replica would have a lock of its own.
        let is_whole = |station: usize| model.stations[station].now.replicas.is_none();
        stations.extend(busiest_station(model, |station| {
            is_wide(station) && is_whole(station)
        }));
    }
    stations
        .into_iter()
        .map(move |station| Lock { station, is_seen })
}

impl Explanation for Lock {
    fn odds(&self) -> f64 {
        match self.is_seen {
            true => priors::LOCK_ODDS,
            false => priors::UNSEEN_LOCK_ODDS,
        }
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![
            Unknown::new(
                Target::LockUtilization(self.station),
                priors::LOCK_UTILIZATION,
            ),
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
