//! 90 % intervals, from the posterior's draws.
//!
//! The closed form puts the draws in order, and the solver then solves the one at each end.

use super::closed_form::OperatingPoint;
use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use super::refusal::Refusal;
use crate::model::{Model, Normal};
use crate::{stats, trend};

/// The share of the draws that lies beyond each end.
const TAIL: f64 = 0.05;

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

    /// Stretched to hold the best estimate. No figure counts as an endless one.
    fn around(best: Option<f64>, [low, high]: [Option<f64>; 2]) -> Self {
        Self {
            low: [best, low, high].into_iter().flatten().reduce(f64::min),
            high: best
                .zip(low)
                .zip(high)
                .map(|((best, low), high)| best.max(low).max(high)),
        }
    }
}

/// The indexes of the `figures` at the low and the high end of their interval.
pub fn ends(figures: impl IntoIterator<Item = f64>) -> [usize; 2] {
    let mut order: Vec<(usize, f64)> = figures.into_iter().enumerate().collect();
    order.sort_unstable_by(|left, right| left.1.total_cmp(&right.1));
    let beyond = (TAIL * order.len() as f64) as usize;
    let at = |rank: usize| order.get(rank).map_or(0, |&(index, _)| index);
    [at(beyond), at(order.len().saturating_sub(beyond + 1))]
}

/// The few `draws` that lie at an end of an interval under any of these `loads`.
pub fn outermost(draws: &[Model], loads: &[Offered]) -> Vec<Model> {
    let mut indexes = Vec::new();
    for offered in loads {
        let rough = in_closed_form(draws.iter().map(|draw| (draw, offered)));
        indexes.extend(ends(rough.iter().map(|figures| figures.0)));
        indexes.extend(ends(rough.iter().map(|figures| figures.1)));
    }
    indexes.sort_unstable();
    indexes.dedup();
    indexes
        .into_iter()
        .map(|index| draws[index].clone())
        .collect()
}

/// Each draw's throughput and response time.
fn in_closed_form<'a>(draws: impl Iterator<Item = (&'a Model, &'a Offered)>) -> Vec<(f64, f64)> {
    let mut point = OperatingPoint::default();
    let figures = |(draw, offered)| {
        point.move_to(draw, offered);
        let throughput: f64 = point.throughputs.iter().sum();
        let jobs = point
            .response_times()
            .map(|times| stats::dot(times, &point.throughputs));
        let time = jobs
            .map(|jobs| jobs / throughput)
            .filter(|time| time.is_finite());
        (throughput, time.unwrap_or(f64::INFINITY))
    };
    draws.map(figures).collect()
}

/// A prediction with its intervals.
pub struct Ranged {
    pub prediction: Prediction,
    pub throughput: Interval,
    pub response_time: Interval,
}

impl Ranged {
    pub fn at(predictor: Predictor, draws: &[Model], offered: &Offered) -> Result<Self, Refusal> {
        Self::under(predictor, offered, draws.iter().map(|draw| (draw, offered)))
    }

    /// For a chart's many points. Where the closed form knows the stations, it gives the ends, which
    /// are then moved by as much as the solver moves the best estimate.
    pub fn sketched(
        predictor: Predictor,
        draws: &[Model],
        offered: &Offered,
    ) -> Result<Self, Refusal> {
        let model = predictor.model;
        if (model.stations.iter()).any(|own| own.curve().is_some() || own.variability.is_some()) {
            return Self::at(predictor, draws, offered);
        }
        let rough = in_closed_form(draws.iter().chain([model]).map(|draw| (draw, offered)));
        let (throughputs, times): (Vec<f64>, Vec<f64>) = rough.into_iter().unzip();
        let moved = |best: Option<f64>, rough: &[f64]| {
            let ends = ends(rough.iter().copied()).map(|end| {
                let correction = best.map_or(1.0, |best| best / rough[draws.len()]);
                Some(correction * rough[end]).filter(|figure| figure.is_finite())
            });
            Interval::around(best, ends)
        };
        let prediction = predictor.at(offered)?;
        Ok(Self {
            throughput: moved(Some(prediction.throughput()), &throughputs),
            response_time: moved(prediction.response_time(), &times),
            prediction,
        })
    }

    /// For `load` times what is `offered`, where that multiple is itself in doubt.
    pub fn about(
        predictor: Predictor,
        draws: &[Model],
        offered: &Offered,
        load: trend::Estimate,
    ) -> Result<Self, Refusal> {
        let loads = Normal::default().strata(draws.len()).into_iter();
        let loads = loads.map(|deviations| offered.times(load.drawn(deviations)));
        let loads: Vec<Offered> = loads.collect();
        Self::under(
            predictor,
            &offered.times(load.best),
            draws.iter().zip(&loads),
        )
    }

    fn under<'a>(
        predictor: Predictor,
        offered: &Offered,
        draws: impl Iterator<Item = (&'a Model, &'a Offered)>,
    ) -> Result<Self, Refusal> {
        let draws: Vec<(&Model, &Offered)> = draws.collect();
        let rough = in_closed_form(draws.iter().copied());
        let solved = |ends: [usize; 2], figure: fn(&Prediction) -> Option<f64>| {
            let [low, high] = ends.map(|end| predictor.roughly(draws[end].0).at(draws[end].1));
            Ok::<_, Refusal>([figure(&low?), figure(&high?)])
        };
        let by_throughput = ends(rough.iter().map(|figures| figures.0));
        let throughputs = match offered.users(predictor.model) {
            Some(_) => solved(by_throughput, |prediction| Some(prediction.throughput()))?,
            None => by_throughput.map(|end| Some(rough[end].0)),
        };
        let times = solved(
            ends(rough.iter().map(|figures| figures.1)),
            Prediction::response_time,
        )?;
        let prediction = predictor.at(offered)?;
        Ok(Self {
            throughput: Interval::around(Some(prediction.throughput()), throughputs),
            response_time: Interval::around(prediction.response_time(), times),
            prediction,
        })
    }
}
