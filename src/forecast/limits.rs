//! The most load that meets the objective.

use super::criterion::Criterion;
use super::offered::Offered;
use super::predict::Predictor;
use super::refusal::Refusal;
use crate::model::Room;
use crate::queueing::limits;

/// Open load is searched in steps of its ceiling over this.
const OPEN_RUNGS: f64 = 100_000.0;

/// One model's limits at today's mix.
#[derive(Clone, Copy)]
pub struct Limits {
    pub bottleneck: usize,
    pub ceiling: f64,
    /// The most acceptable load, as a multiple of today's; zero if there is none.
    pub factor: f64,
    pub throughput: f64,
    pub users: Option<u32>,
}

impl Limits {
    /// Searches to within the relative `tolerance`, starting from a similar model's limits if any.
    pub fn find(
        predictor: Predictor,
        criterion: &Criterion,
        near: Option<&Self>,
        tolerance: f64,
    ) -> Result<Self, Refusal> {
        let model = predictor.model;
        let (rates, today) = (model.throughputs(), Offered::today(model));
        let unlimited = || Refusal("no station has any demand, so there is no limit".to_owned());
        let Room {
            bottleneck,
            factor: room,
        } = model.room(&rates).ok_or_else(unlimited)?;
        let ceiling = room * model.throughput();
        let knee = || {
            model
                .users()
                .and_then(|_| today.knee(model))
                .unwrap_or(room)
        };
        // One rung is one user, or a sliver of open load.
        let rung = model.users().map_or(room / OPEN_RUNGS, |users| 1.0 / users);
        let offered = |rungs: u32| match model.users() {
            Some(_) => Offered::of_users(model, rungs, f64::from(rungs) * rung),
            None => today.times(f64::from(rungs) * rung),
        };
        let rungs = if room <= 0.0 {
            0
        } else if criterion.objective.is_set() {
            let start = near.map_or_else(
                || knee() * criterion.objective.utilization.unwrap_or(0.9),
                |near| near.factor * ceiling / near.ceiling,
            ) / rung;
            let accepted = |rungs: u32| {
                let offered = offered(rungs);
                Ok(criterion.accepts(model, &offered, &predictor.at(&offered)?))
            };
            largest(start as u32, limits::USERS, tolerance, accepted)?
        } else {
            ((knee() / rung * (1.0 + 1e-7)) as u32).clamp(u32::from(room > 0.0), limits::USERS)
        };
        Ok(Self {
            bottleneck,
            ceiling,
            factor: f64::from(rungs) * rung,
            throughput: if rungs > 0 {
                predictor.at(&offered(rungs))?.throughput()
            } else {
                0.0
            },
            users: model.users().map(|_| rungs),
        })
    }

    /// Each figure held down to the other's, so that an interval's end stays on its side.
    pub fn at_most(self, other: &Self) -> Self {
        Self {
            ceiling: self.ceiling.min(other.ceiling),
            factor: self.factor.min(other.factor),
            throughput: self.throughput.min(other.throughput),
            users: self.users.min(other.users),
            ..self
        }
    }

    pub fn at_least(self, other: &Self) -> Self {
        Self {
            ceiling: self.ceiling.max(other.ceiling),
            factor: self.factor.max(other.factor),
            throughput: self.throughput.max(other.throughput),
            users: self.users.max(other.users),
            ..self
        }
    }

    /// Negative when today's load is already too much; `None` when every load is.
    pub fn headroom(&self) -> Option<f64> {
        (self.factor > 0.0).then(|| 1.0 - 1.0 / self.factor)
    }
}

/// The largest count up to `most` that is `accepted`, or zero, given that all smaller ones are.
/// Strides grow fourfold away from `start`, and then the gap is halved.
pub fn largest(
    start: u32,
    most: u32,
    tolerance: f64,
    mut accepted: impl FnMut(u32) -> Result<bool, Refusal>,
) -> Result<u32, Refusal> {
    let (mut good, mut bad) = (0, most + 1);
    let mut trial = start.clamp(1, most.max(1));
    let mut stride = ((f64::from(trial) * tolerance) as u32).max(1);
    while f64::from(bad - good) > (tolerance * f64::from(good)).max(1.0) {
        *(if accepted(trial)? {
            &mut good
        } else {
            &mut bad
        }) = trial;
        let middle = good + (bad - good) / 2;
        trial = if trial == good {
            good.saturating_add(stride).min(middle)
        } else {
            bad.saturating_sub(stride).max(middle)
        };
        stride = stride.saturating_mul(4);
    }
    Ok(good)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_any_threshold_from_any_start() {
        for threshold in [0, 1, 2, 37, 999, 1000] {
            for start in [0, 1, 36, 500, 5000] {
                assert_eq!(
                    largest(start, 1000, 0.0, |count| Ok(count <= threshold)).unwrap(),
                    threshold
                );
            }
        }
    }
}
