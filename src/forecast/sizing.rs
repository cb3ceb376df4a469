//! What to add: the fewest servers, or replicas, at each station with which a load meets the objective.
//!
//! They go one by one to wherever requests wait longest, and then any that are not needed are taken
//! away. No station can then do with one fewer. Spare replicas come on top.

use super::criterion::Criterion;
use super::limits::largest;
use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use super::refusal::Refusal;
use super::report::Objective;
use crate::model::{Kind, Model, Setting};
use crate::queueing::limits;

/// Without an objective, stations are sized to stay below this utilization.
pub const USUAL_UTILIZATION: f64 = 0.8;
const MOST_ROUNDS: usize = 400;

pub struct Sizing {
    /// By station; `None` for one that stands for no known resource.
    pub settings: Vec<Option<Setting>>,
    /// The station that gives out first once they are in place.
    pub next_bottleneck: usize,
}

/// `None` when no number of servers at the watched stations would do.
pub fn size(
    predictor: Predictor,
    criterion: &Criterion,
    offered: &Offered,
) -> Result<Option<Sizing>, Refusal> {
    let mut criterion = criterion.clone();
    if !criterion.objective.is_set() {
        criterion.objective = Objective {
            utilization: Some(USUAL_UTILIZATION),
            ..criterion.objective
        };
    }
    let model = predictor.model;
    let mut watched: Vec<usize> = (0..model.stations.len()).collect();
    watched.retain(|&station| model.stations[station].is_watched());
    // A pool's need depends on the stations that it holds.
    watched.sort_by_key(|&station| matches!(model.stations[station].kind, Kind::Pool { .. }));
    let mut trial = Trial {
        model: model.clone(),
        predictor,
        criterion,
        offered,
    };
    // No server lifts a resource's ceiling, so it has no say until the end. Nor has an unwatched queue
    // beside replicas: it is likely their own real limit, or a service that is sized by itself.
    let has_replicas = (model.stations.iter()).any(|own| own.setting.replicas.is_some());
    let is_set_aside = |&station: &usize| {
        let own = &model.stations[station];
        own.is_resource() || (has_replicas && matches!(own.kind, Kind::Unwatched))
    };
    let set_aside = || (0..model.stations.len()).filter(is_set_aside);
    for station in set_aside() {
        let own = &mut trial.model.stations[station];
        (own.cost, own.background) = (0.0, 0.0);
    }

    let mut least = vec![0.0; model.stations.len()];
    for &station in &watched {
        least[station] = trial.least_units(station);
        trial.set(
            station,
            2.0 * model.stations[station].skew * least[station] + 16.0,
        );
    }
    if watched.is_empty() || !trial.run()?.1 {
        return Ok(None);
    }
    let plenty = trial.model.clone();
    for &station in &watched {
        trial.set(station, least[station] - 1e-9);
    }
    if !trial.grow(&watched, &plenty)? {
        trial.model = plenty;
    }
    for &station in watched.iter().rev() {
        trial.shrink(station)?;
    }
    trial.finish_replicas();
    for station in set_aside() {
        trial.model.stations[station] = model.stations[station].clone();
    }
    let stations = trial.model.stations.iter();
    Ok(Some(Sizing {
        settings: stations
            .map(|own| own.is_watched().then_some(own.setting))
            .collect(),
        next_bottleneck: trial.run()?.0.bottleneck(),
    }))
}

/// What is added to a station: replicas if it has them, and else servers.
fn units(model: &Model, station: usize) -> f64 {
    let setting = model.stations[station].setting;
    setting.replicas.unwrap_or(setting.servers)
}

struct Trial<'a> {
    model: Model,
    predictor: Predictor<'a>,
    criterion: Criterion,
    offered: &'a Offered,
}

impl Trial<'_> {
    fn set(&mut self, station: usize, units: f64) {
        let own = self.predictor.model.stations[station].setting;
        let each = own.servers / own.replicas.unwrap_or(own.servers);
        let units = units
            .ceil()
            .min((limits::SERVERS as f64 / each).floor())
            .max(1.0);
        self.model.stations[station].setting = match own.replicas {
            Some(_) => own.with_replicas(units),
            None => Setting {
                servers: units,
                ..own
            },
        };
    }

    /// Those that its requests alone would keep as busy as is allowed.
    fn least_units(&self, station: usize) -> f64 {
        let line = self.offered.unhindered(self.predictor.model);
        let response = &self.model.response(&line, &[]).stations[station];
        let own = &self.model.stations[station];
        let each = own
            .pods
            .reserved
            .unwrap_or(own.peak() / units(&self.model, station));
        let standing = if own.setting.replicas.is_some() {
            own.cost * own.setting.others
        } else {
            response.standing
        };
        (response.work + standing) / (each * self.criterion.objective.utilization.unwrap_or(1.0))
    }

    fn run(&self) -> Result<(Prediction, bool), Refusal> {
        let prediction = self.predictor.roughly(&self.model).at(self.offered)?;
        let accepted = self
            .criterion
            .accepts(&self.model, self.offered, &prediction)
            && !(0..self.model.stations.len())
                .any(|station| self.is_too_busy(&prediction, station));
        Ok((prediction, accepted))
    }

    fn is_too_busy(&self, prediction: &Prediction, station: usize) -> bool {
        !(self.criterion).allows(prediction.owners_utilization(&self.model, station))
    }

    /// Adds units, up to those of `plenty`, and says whether the objective was met.
    fn grow(&mut self, watched: &[usize], plenty: &Model) -> Result<bool, Refusal> {
        for _ in 0..MOST_ROUNDS {
            let (prediction, accepted) = self.run()?;
            let waiting = |&station: &usize| {
                let work = prediction.response.stations[station].work;
                prediction
                    .jobs(station)
                    .map_or(f64::INFINITY, |jobs| jobs - work)
            };
            let open = watched.iter().copied();
            let open = open.filter(|&station| units(&self.model, station) < units(plenty, station));
            let too_busy = open
                .clone()
                .find(|&station| self.is_too_busy(&prediction, station));
            // Of equals the last wins, and that should be no pool.
            let slowest = || {
                open.rev()
                    .max_by(|left, right| waiting(left).total_cmp(&waiting(right)))
            };
            match too_busy.or_else(slowest) {
                Some(station) if !accepted => self.set(station, units(&self.model, station) * 1.01),
                _ => return Ok(accepted),
            }
        }
        Ok(false)
    }

    fn shrink(&mut self, station: usize) -> Result<(), Refusal> {
        let units = units(&self.model, station) as u32;
        let needless = largest(1, units - 1, 0.0, |removed| {
            self.set(station, f64::from(units - removed));
            Ok(self.run()?.1)
        })?;
        self.set(station, f64::from(units - needless));
        Ok(())
    }

    /// The containers of one pod come and go together, and the spares come on top.
    fn finish_replicas(&mut self) {
        let spare = f64::from(self.criterion.objective.spare_replicas);
        let needed = |station: usize| {
            let together = self.model.sharing_replicas(station);
            together
                .filter_map(|other| self.model.stations[other].setting.replicas)
                .reduce(f64::max)
        };
        let needed: Vec<Option<f64>> = (0..self.model.stations.len()).map(needed).collect();
        for (station, needed) in needed.into_iter().enumerate() {
            if let Some(replicas) = needed {
                self.set(station, replicas + spare);
            }
        }
    }
}
