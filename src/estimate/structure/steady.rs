//! Requests are paced, or all take about as long, and so hardly wait until a station is nearly full.

use super::explanation::{Explanation, busiest_station, fitted_stations};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::model::{Finding, Model, Parameter};

/// Even constant service leaves this share of the wait, so only less is news.
const NOTABLE: f64 = 0.4;

/// The stations whose variability is not stated.
pub struct Steady(Vec<usize>);

pub fn propose(model: &Model) -> Option<Steady> {
    let stations =
        fitted_stations(model).filter(|&station| model.stations[station].variability.is_none());
    Some(Steady(stations.collect())).filter(|steady| !steady.0.is_empty())
}

impl Explanation for Steady {
    fn odds(&self) -> f64 {
        priors::STEADY_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        let waiting = |&station: &usize| {
            Unknown::of_model(Parameter::Waiting(station), priors::STEADY_WAITING)
        };
        self.0.iter().map(waiting).collect()
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        let busiest = busiest_station(model, |station| self.0.contains(&station));
        let factor = busiest.map(|station| model.stations[station].waiting);
        let notable = factor.filter(|&factor| factor < NOTABLE);
        notable
            .map(|factor| Finding::SteadyService { factor })
            .into_iter()
            .collect()
    }
}
