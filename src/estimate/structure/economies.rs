//! Requests get cheaper under load, as caches warm and work is batched.

use super::explanation::{Explanation, busiest_station};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::model::{Finding, Model, Parameter};

/// A smaller saving is allowed for, but is not news.
const NOTABLE: f64 = 0.1;

/// Only the busiest station's are looked for. Leaving out the others' errs on the safe side.
pub struct Economies(usize);

pub fn propose(model: &Model) -> Option<Economies> {
    busiest_station(model, |_| true).map(Economies)
}

impl Explanation for Economies {
    fn odds(&self) -> f64 {
        priors::ECONOMIES_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![Unknown::of_model(
            Parameter::Contention(self.0),
            priors::ECONOMY,
        )]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        let own = &model.stations[self.0];
        let work = own.nominal_work(&model.throughputs());
        let seen = work / own.peak() * model.reach / model.throughput();
        let saving = 1.0 - own.cost_trend(1.0, -seen.ln()).exp();
        let finding = Finding::Economies {
            station: own.name.clone(),
            saving,
        };
        (saving > NOTABLE).then_some(finding).into_iter().collect()
    }
}
