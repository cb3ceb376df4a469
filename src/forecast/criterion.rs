//! Whether a load meets the objective.

use super::offered::Offered;
use super::percentile::Percentile;
use super::predict::{Prediction, Predictor};
use super::report::Objective;
use crate::model::Model;

/// An objective's `utilization` keeps queues short. A resource has none, and may be used up to here.
const FULL: f64 = 0.99;

/// An objective, with what it takes to check its percentile.
#[derive(Clone)]
pub struct Criterion {
    pub objective: Objective,
    pub percentile: Option<Percentile>,
}

impl Criterion {
    /// `measured` predicts the system as its histograms saw it.
    pub fn new(measured: Predictor, objective: Objective) -> Self {
        let calibrated = |share| Percentile::calibrated(measured, share);
        Self {
            objective,
            percentile: objective.percentile.map(calibrated),
        }
    }

    /// With no objective, a load is acceptable up to the knee.
    pub fn accepts(&self, model: &Model, offered: &Offered, prediction: &Prediction) -> bool {
        let Some(mean) = prediction.response_time() else {
            return false;
        };
        let quick_enough = match (self.objective.response_time, &self.percentile) {
            (Some(limit), Some(percentile)) => {
                percentile.is_within(model, offered, prediction, limit)
            }
            (Some(limit), None) => mean <= limit,
            // A utilization of 1 is never passed, so it stands for the knee.
            (None, _) => {
                self.objective.utilization.is_some_and(|limit| limit < 1.0)
                    || offered.knee(model).is_none_or(|knee| knee >= 1.0 - 1e-6)
            }
        };
        let mut stations = model.stations.iter().enumerate();
        let idle_enough =
            stations.all(
                |(index, station)| match prediction.utilization(model, index) {
                    share if station.is_resource() => share < FULL,
                    share => self.allows(share),
                },
            );
        quick_enough && idle_enough && !prediction.thrashing
    }

    pub fn allows(&self, utilization: f64) -> bool {
        (self.objective.utilization).is_none_or(|limit| utilization <= limit + 1e-9)
    }
}
