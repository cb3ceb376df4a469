//! 90 % intervals, from two more models: one as slow as the history allows, and one as fast.
//!
//! Nothing is drawn at random, so the same history gives the same interval.

use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use super::question::Refusal;
use crate::estimate::Model;
use crate::stats::{self, Z_90};

/// Demands change under loads that were not seen, by this much for each factor of e beyond them.
/// Contention adds more than batching and warm caches take away.
const DRIFT_SLOWER: f64 = 0.04;
const DRIFT_FASTER: f64 = 0.02;
/// Users never keep to their think time exactly.
const LEAST_PACE_ERROR: f64 = 0.01;

/// A figure's interval. An end is `None` where the figure does not exist, as under overload.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Interval {
    pub fn holds(&self, value: f64) -> bool {
        self.low.is_some_and(|low| low <= value) && self.high.is_none_or(|high| value <= high)
    }
}

/// The two ends of what the model might have been.
pub struct Extremes {
    pub slow: Model,
    pub fast: Model,
}

impl Extremes {
    /// For use at `offered`, since the error grows with the distance from what was measured.
    pub fn at(model: &Model, offered: &Offered) -> Self {
        let mix = offered.unhindered(model);
        let beyond = offered.extrapolation(model).clamp(1.0, 20.0).ln();
        let (mut slow, mut fast) = (model.clone(), model.clone());
        for (place, station) in model.stations.iter().enumerate() {
            let error = station.demand_error.hypot(mix_error(model, place, &mix));
            let (slow, fast) = (&mut slow.stations[place], &mut fast.stations[place]);
            // A curve's own band holds its drift.
            let beyond = if station.curve.is_none() { beyond } else { 0.0 };
            let (slower, faster) = (
                Z_90 * error + DRIFT_SLOWER * beyond,
                Z_90 * error + DRIFT_FASTER * beyond,
            );
            slow.demands
                .iter_mut()
                .for_each(|demand| *demand *= slower.exp());
            fast.demands
                .iter_mut()
                .for_each(|demand| *demand /= faster.exp());
            if let (Some(slow), Some(fast)) = (&mut slow.curve, &mut fast.curve) {
                slow.speedup = std::mem::take(&mut slow.slow);
                fast.speedup = std::mem::take(&mut fast.fast);
            }
        }
        Self { slow, fast }
    }
}

/// The relative error that comes from moving the work between classes, away from today's mix.
fn mix_error(model: &Model, station: usize, mix: &[f64]) -> f64 {
    let station = &model.stations[station];
    let today = model.throughputs();
    let (work, work_today) = (
        stats::dot(mix, &station.demands),
        stats::dot(&today, &station.demands),
    );
    if work <= 0.0 || work_today <= 0.0 {
        return 0.0;
    }
    let moved = mix
        .iter()
        .zip(&today)
        .map(|(asked, today)| asked / work - today / work_today);
    stats::quadrature(
        moved
            .zip(&station.class_errors)
            .map(|(moved, error)| moved * error),
    )
    .min(1.0)
}

/// A prediction with its intervals.
pub struct Ranged {
    pub prediction: Prediction,
    pub throughput: Interval,
    pub response_time: Interval,
}

impl Ranged {
    /// Predicts at `offered`, which itself may be off by `load_error`, relatively.
    pub fn at(predictor: Predictor, offered: &Offered, load_error: f64) -> Result<Self, Refusal> {
        let model = predictor.model;
        let prediction = predictor.at(offered)?;
        let Extremes { slow, fast } = Extremes::at(model, offered);
        let (slow, fast) = (predictor.roughly(&slow), predictor.roughly(&fast));
        let margin = (Z_90 * load_error).exp();
        let (more, less) = (offered.times(margin), offered.times(1.0 / margin));
        let (worst, best) = (slow.at(&more)?, fast.at(&less)?);
        let (least, most) = if load_error > 0.0 {
            (slow.at(&less)?.throughput(), fast.at(&more)?.throughput())
        } else {
            (worst.throughput(), best.throughput())
        };
        let pace_error = offered
            .users(model)
            .map_or(0.0, |_| model.think_time_error.hypot(LEAST_PACE_ERROR));
        let throughput = Some(prediction.throughput());
        let response_time = prediction.response_time();
        Ok(Self {
            throughput: Interval {
                low: widened(throughput, Some(least), pace_error, -1.0),
                high: widened(throughput, Some(most), pace_error, 1.0),
            },
            response_time: Interval {
                low: widened(
                    response_time,
                    best.response_time(),
                    model.response_time_error,
                    -1.0,
                )
                .or(best.response_time()),
                high: widened(
                    response_time,
                    worst.response_time(),
                    model.response_time_error,
                    1.0,
                ),
            },
            prediction,
        })
    }
}

/// The end of an interval on the given `side`, with an independent relative `error` added.
fn widened(centre: Option<f64>, end: Option<f64>, error: f64, side: f64) -> Option<f64> {
    let (centre, end) = (centre?, end?);
    if centre <= 0.0 || end <= 0.0 {
        return Some(if side < 0.0 {
            centre.min(end)
        } else {
            centre.max(end)
        });
    }
    let reach = (side * (end / centre).ln()).max(0.0).hypot(Z_90 * error);
    Some(centre * (side * reach).exp())
}
