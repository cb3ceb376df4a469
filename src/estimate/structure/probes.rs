//! A steady trickle of the counted requests costs nothing, as health checks do.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::estimate::prepare::Samples;
use crate::model::{Finding, Model, Parameter};

/// Only the classes with the highest floors are tried.
const MOST_CLASSES: usize = 2;

pub struct Probes {
    class: usize,
    /// The class's lightest load, which the probes cannot exceed.
    floor: f64,
}

pub fn propose(model: &Model, samples: &Samples) -> impl Iterator<Item = Probes> {
    let probes = |class: usize| {
        fitted_stations(model).next()?;
        let rates = samples
            .samples
            .iter()
            .map(|sample| sample.throughputs[class]);
        let floor = rates.reduce(f64::min).filter(|&floor| floor > 0.0)?;
        Some(Probes { class, floor })
    };
    let mut probes: Vec<Probes> = (0..model.classes.len()).filter_map(probes).collect();
    probes.sort_by(|left, right| right.floor.total_cmp(&left.floor));
    probes.into_iter().take(MOST_CLASSES)
}

impl Explanation for Probes {
    fn odds(&self) -> f64 {
        priors::PROBES_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![Unknown::of_model(Parameter::Probes(self.class), priors::PROBES).times(self.floor)]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        vec![Finding::Probes {
            rate: model.classes[self.class].probes,
        }]
    }
}
