//! What an explanation has to say for itself.

use crate::estimate::fit::{Mode, Unknown};
use crate::estimate::prepare::leading_stations;
use crate::model::{Finding, Kind, Model};

pub trait Explanation {
    /// For it against its absence, before the data are seen.
    fn odds(&self) -> f64;

    /// What it adds to the fit. Each takes the place of a usual unknown with the same target.
    fn unknowns(&self) -> Vec<Unknown>;

    /// What to tell an operator once it has won, if it matters.
    fn findings(&self, model: &Model, mode: &Mode) -> Vec<Finding>;

    /// The time since which the system has been as it is now, if it says that there was a change.
    fn since(&self) -> Option<f64> {
        None
    }
}

/// Explanations that exclude each other.
pub type Rivals = Vec<Box<dyn Explanation>>;

/// The stations that the fit describes, as against curves and the unwatched one.
pub fn fitted_stations(model: &Model) -> impl Iterator<Item = usize> + '_ {
    leading_stations(model).into_iter().filter(|&station| {
        let own = &model.stations[station];
        own.cost > 0.0 && matches!(own.kind, Kind::Servers { .. } | Kind::Pool { .. })
    })
}

/// Of those that are no pool and pass `wanted`, the busiest today.
pub fn busiest_station(model: &Model, wanted: impl Fn(usize) -> bool) -> Option<usize> {
    let response = model.response(&model.throughputs(), &[]);
    let pressure = |&station: &usize| response.stations[station].pressure;
    fitted_stations(model)
        .filter(|&station| {
            matches!(model.stations[station].kind, Kind::Servers { .. }) && wanted(station)
        })
        .max_by(|left, right| pressure(left).total_cmp(&pressure(right)))
}
