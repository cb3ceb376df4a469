//! A station's servers have a queue each, though the config calls none of them a replica.

use super::explanation::{Explanation, busiest_station};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::model::{Finding, Model, Parameter};

pub struct SeparateQueues(usize);

pub fn propose(model: &Model) -> Option<SeparateQueues> {
    let could_be_replicas = |station: usize| {
        let own = &model.stations[station];
        own.now.replicas.is_none() && own.now.servers >= 2.0 && own.variability.is_none()
    };
    busiest_station(model, could_be_replicas).map(SeparateQueues)
}

impl Explanation for SeparateQueues {
    fn odds(&self) -> f64 {
        priors::SEPARATE_QUEUES_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![Unknown::of_model(
            Parameter::Separation(self.0),
            priors::SEPARATE_QUEUES,
        )]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        vec![Finding::SeparateQueues {
            station: model.stations[self.0].name.clone(),
        }]
    }
}
