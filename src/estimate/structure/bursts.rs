//! Requests arrive in bursts that a step's average hides, and so wait longer everywhere.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::model::{Finding, Model, Parameter};

pub struct Bursts;

/// A stated variability already says how bursty the system is.
pub fn propose(model: &Model) -> Option<Bursts> {
    let mut stations = fitted_stations(model);
    stations
        .any(|station| model.stations[station].variability.is_none())
        .then_some(Bursts)
}

impl Explanation for Bursts {
    fn odds(&self) -> f64 {
        priors::BURSTS_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![Unknown::of_model(Parameter::Bursts, priors::BURSTS)]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        vec![Finding::Bursts {
            factor: model.bursts,
        }]
    }
}
