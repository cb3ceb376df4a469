//! What to add: the fewest servers at each station with which a load meets the objective.
//!
//! Servers go one by one to wherever requests wait longest, and then any that are not needed are
//! taken away. No station can then do with one fewer.

use super::capacity::{Judge, largest};
use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use super::question::{Objective, Refusal};
use crate::estimate::{Model, StationModel};
use crate::queueing::limits;
use crate::stats;

/// Without an objective, stations are sized to stay below this utilization.
pub const USUAL_UTILIZATION: f64 = 0.8;
const MOST_ROUNDS: usize = 400;

pub struct Sizing {
    /// By station; `None` for one that stands for no known resource.
    pub servers: Vec<Option<u32>>,
    /// The station that gives out first once they are in place.
    pub next_bottleneck: usize,
}

/// `None` when no number of servers at the watched stations would do.
pub fn size(
    predictor: Predictor,
    judge: &Judge,
    offered: &Offered,
) -> Result<Option<Sizing>, Refusal> {
    let usual = Objective {
        utilization: Some(USUAL_UTILIZATION),
        ..Objective::default()
    };
    let judge = if judge.objective.is_set() {
        judge.clone()
    } else {
        Judge {
            objective: usual,
            percentile: None,
        }
    };
    let mut trial = Trial {
        model: predictor.model.clone(),
        predictor,
        judge,
        offered,
    };
    let watched: Vec<usize> = (0..trial.model.stations.len())
        .filter(|&place| trial.model.stations[place].watched)
        .collect();
    let line = offered.unhindered(predictor.model);
    let limit = trial.judge.objective.utilization.unwrap_or(1.0);
    let needed = |station: &StationModel| {
        (stats::dot(&line, &station.demands) + station.background)
            / (limit * station.peak() / station.servers)
    };

    for &place in &watched {
        trial.set(place, 1.5 * needed(&predictor.model.stations[place]) + 16.0);
    }
    if watched.is_empty() || !trial.run()?.1 {
        return Ok(None);
    }
    let plenty = trial.model.clone();
    for &place in &watched {
        trial.set(place, needed(&predictor.model.stations[place]) - 1e-9);
    }
    if !trial.grow(&watched, &plenty)? {
        trial.model = plenty;
    }
    for &place in &watched {
        trial.shrink(place)?;
    }
    let stations = trial.model.stations.iter();
    Ok(Some(Sizing {
        servers: stations
            .map(|station| station.watched.then_some(station.servers as u32))
            .collect(),
        next_bottleneck: trial.run()?.0.bottleneck(),
    }))
}

struct Trial<'a> {
    model: Model,
    predictor: Predictor<'a>,
    judge: Judge,
    offered: &'a Offered,
}

impl Trial<'_> {
    fn set(&mut self, station: usize, servers: f64) {
        self.model.stations[station].servers = servers.ceil().clamp(1.0, limits::SERVERS as f64);
    }

    fn run(&self) -> Result<(Prediction, bool), Refusal> {
        let prediction = self.predictor.roughly(&self.model).at(self.offered)?;
        let accepted = self.judge.accepts(&self.model, self.offered, &prediction);
        Ok((prediction, accepted))
    }

    /// Adds servers, up to those of `plenty`, and says whether the objective was met.
    fn grow(&mut self, watched: &[usize], plenty: &Model) -> Result<bool, Refusal> {
        for _ in 0..MOST_ROUNDS {
            let (prediction, accepted) = self.run()?;
            let waiting = |&place: &usize| {
                let busy = stats::dot(&prediction.throughputs, &self.model.stations[place].demands);
                prediction.solution.stations[place]
                    .queue_length
                    .map_or(f64::INFINITY, |jobs| jobs - busy)
            };
            let open = watched.iter().copied().filter(|&place| {
                self.model.stations[place].servers < plenty.stations[place].servers
            });
            match open.max_by(|left, right| waiting(left).total_cmp(&waiting(right))) {
                Some(place) if !accepted => {
                    self.set(place, self.model.stations[place].servers * 1.01)
                }
                _ => return Ok(accepted),
            }
        }
        Ok(false)
    }

    fn shrink(&mut self, station: usize) -> Result<(), Refusal> {
        let servers = self.model.stations[station].servers as u32;
        let spare = largest(1, servers - 1, 0.0, |removed| {
            self.set(station, f64::from(servers - removed));
            Ok(self.run()?.1)
        })?;
        self.set(station, f64::from(servers - spare));
        Ok(())
    }
}
