//! Requests queue at something that no station watches.

use super::explanation::Explanation;
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::model::{Finding, Kind, Model, Parameter};

/// The index of the station that stands for it.
pub struct Unwatched(usize);

pub fn propose(model: &Model) -> Option<Unwatched> {
    let mut stations = model.stations.iter();
    stations
        .position(|own| matches!(own.kind, Kind::Unwatched))
        .map(Unwatched)
}

impl Explanation for Unwatched {
    fn odds(&self) -> f64 {
        priors::UNWATCHED_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![
            Unknown::new(
                Target::UnwatchedUtilization(self.0),
                priors::UNWATCHED_UTILIZATION,
            )
            .or_nearly_full(),
            Unknown::of_model(Parameter::Waiting(self.0), priors::UNWATCHED_WAITING),
            Unknown::of_model(Parameter::Servers(self.0), priors::UNWATCHED_SERVERS),
        ]
    }

    fn findings(&self, model: &Model, _: &Mode) -> Vec<Finding> {
        let own = &model.stations[self.0];
        let busy = own.nominal_work(&model.throughputs());
        vec![Finding::Unwatched {
            station: own.name.clone(),
            ceiling: model.throughput() * own.setting.servers / busy,
        }]
    }
}
