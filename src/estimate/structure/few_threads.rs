//! A replica has no more threads than its quota has cores, so it queues as those cores would.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::model::{Finding, Kind, Model, Parameter};

/// The stations that have a quota.
pub struct FewThreads(Vec<usize>);

pub fn propose(model: &Model) -> Option<FewThreads> {
    let has_quota = |&station: &usize| {
        matches!(
            model.stations[station].kind,
            Kind::Servers {
                quota_period: Some(_),
                ..
            }
        )
    };
    let stations: Vec<usize> = fitted_stations(model).filter(has_quota).collect();
    (!stations.is_empty()).then_some(FewThreads(stations))
}

impl Explanation for FewThreads {
    fn odds(&self) -> f64 {
        priors::FEW_THREADS_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        let reach = |&station: &usize| {
            Unknown::of_model(Parameter::QuotaReach(station), priors::FEW_THREADS_REACH)
        };
        self.0.iter().map(reach).collect()
    }

    /// It is how many runtimes are meant to work, so it is not news.
    fn findings(&self, _: &Model, _: &Mode) -> Vec<Finding> {
        Vec::new()
    }
}
