//! When traffic and its cost bring a system to its limit, and what gives out first of all.

use super::capacity::RangedLimits;
use super::criterion::Criterion;
use super::growth::Growth;
use super::limits::Limits;
use super::predict::Predictor;
use super::report::{ByName, Capacity, Cause, Chart, ChartPoint, FirstLimit, LimitKind, Resource};
use crate::model::{Model, Normal};
use crate::trend::{self, Date, Trend};

/// A trend that brings less than this share of the way to the limit is not named as its cause.
const MINOR: f64 = 0.25;
const TOLERANCE: f64 = 1e-3;

/// A system with its trends.
#[derive(Clone, Copy)]
pub struct Future<'a> {
    pub model: &'a Model,
    pub traffic: &'a Trend,
    pub costs: &'a [(usize, Trend)],
}

impl<'a> Future<'a> {
    pub fn of(model: &'a Model, growth: &'a Growth) -> Option<Self> {
        Some(Self {
            model,
            traffic: growth.traffic.as_ref().ok()?,
            costs: &growth.costs,
        })
    }

    /// The busiest day of the week that ends so many seconds on, as a multiple of today's load.
    pub fn load(&self, seconds: f64) -> trend::Estimate {
        let today = trend::Estimate::exactly(1.0 / self.model.throughput());
        self.traffic.at(seconds).times(today)
    }

    /// A `model` of the system as its requests will cost then.
    pub fn model_at(&self, model: &Model, seconds: f64) -> Model {
        let mut model = model.clone();
        for (station, cost) in self.costs {
            model.stations[*station].cost *= cost.at(seconds).best;
        }
        model
    }

    /// The same for its `draws`, with the doubt in those costs.
    pub fn draws_at(&self, draws: &[Model], seconds: f64) -> Vec<Model> {
        let (mut draws, mut normal) = (draws.to_vec(), Normal::default());
        normal.strata(draws.len());
        for (station, cost) in self.costs {
            let strata = normal.strata(draws.len());
            for (draw, deviations) in draws.iter_mut().zip(strata) {
                draw.stations[*station].cost *= cost.at(seconds).drawn(deviations);
            }
        }
        draws
    }

    /// Fills in the dates of `capacity`, and charts the daily `peaks` on their way to the limit.
    pub fn date(
        &self,
        criterion: &Criterion,
        limits: &RangedLimits,
        (peaks, now): (&[(f64, f64)], f64),
        capacity: &mut Capacity,
    ) -> Chart {
        let today = self.model.throughput();
        let find = |model: &Model| {
            Limits::find(
                Predictor::in_closed_form(model),
                criterion,
                Some(&limits.best),
                TOLERANCE,
            )
            .ok()
        };
        let present = find(self.model).filter(|_| !self.costs.is_empty());
        // How many times the load counts for more by then, and what gives out under it.
        let dearness = |seconds: f64| {
            let Some((present, then)) = present
                .and_then(|present| Some((present, find(&self.model_at(self.model, seconds))?)))
            else {
                return (trend::Estimate::exactly(1.0), limits.best.bottleneck);
            };
            let best = trend::Estimate::exactly((present.factor / then.factor.max(1e-9)).max(1e-9));
            let own = self
                .costs
                .iter()
                .find(|(station, _)| *station == then.bottleneck);
            let doubt = own
                .map(|(_, cost)| cost.at(seconds))
                .map(|cost| cost.times(trend::Estimate::exactly(1.0 / cost.best)));
            (
                doubt.map_or(best, |doubt| best.times(doubt)),
                then.bottleneck,
            )
        };
        let limit = match limits.lower_bound {
            true => trend::Estimate::exactly(limits.low.factor * today),
            false => trend::Estimate {
                best: limits.best.factor * today,
                low: (limits.low.factor * today).max(f64::MIN_POSITIVE),
                high: limits.high.factor * today,
            },
        };
        let date = match self.traffic.growth > 0.0 || !self.costs.is_empty() {
            true => Date::of(
                |seconds| self.traffic.at(seconds).times(dearness(seconds).0),
                limit,
            ),
            false => None,
        };
        let date = date.map(|date| match limit.best <= today {
            true => Date {
                best: 0.0,
                soonest: 0.0,
                ..date
            },
            false => date,
        });
        capacity.weekly_growth = Some(self.traffic.weekly_growth());
        capacity.seconds_to_saturation_low = date.map(|date| date.soonest);
        let date = date.filter(|_| !limits.lower_bound);
        capacity.seconds_to_saturation = date.map(|date| date.best);
        capacity.seconds_to_saturation_high = date.and_then(|date| date.latest);
        if let Some(date) = date {
            let ahead = date.best.max(1.0);
            let (dearness, station) = dearness(ahead);
            let (traffic, cost) = (
                (self.traffic.at(ahead).best / self.traffic.level)
                    .ln()
                    .max(0.0),
                dearness.best.ln(),
            );
            capacity.saturation_cause = Some(match cost / (traffic + cost) {
                share if share > 1.0 - MINOR => Cause::Cost,
                share if share > MINOR => Cause::Both,
                _ => Cause::Traffic,
            });
            capacity.first_limit = Some(FirstLimit {
                name: self.model.stations[station].name.clone(),
                kind: LimitKind::Load,
                seconds: date.best,
                seconds_low: Some(date.soonest),
                seconds_high: date.latest,
            });
        }
        let ahead = |seconds: f64| {
            let limit = limit.best / dearness(seconds).0.best;
            Some(ChartPoint::of(
                now + seconds,
                self.traffic.at(seconds),
                limit,
            ))
        };
        Chart::new(peaks, now, date.map(|date| date.best), ahead)
    }
}

/// What gives out first: the load's limit, which may be behind it already, or a resource that fills.
pub fn first_limit(capacity: &Capacity, resources: &ByName<Resource>) -> Option<FirstLimit> {
    let now = |name: &str, kind| FirstLimit {
        name: name.to_owned(),
        kind,
        seconds: 0.0,
        seconds_low: None,
        seconds_high: None,
    };
    let is_over = capacity.headroom.is_some_and(|headroom| headroom < 0.0)
        || capacity.safe_throughput == Some(0.0);
    let of_load = (capacity.first_limit.clone())
        .or_else(|| is_over.then(|| now(&capacity.bottleneck, LimitKind::Load)));
    let full = resources
        .iter()
        .filter_map(|(name, resource)| match resource.seconds_to_full {
            Some(seconds) => Some(FirstLimit {
                seconds,
                seconds_low: resource.seconds_to_full_low,
                seconds_high: resource.seconds_to_full_high,
                ..now(name, LimitKind::Resource)
            }),
            None => (resource.ratio >= 1.0).then(|| now(name, LimitKind::Resource)),
        });
    let limits = of_load.into_iter().chain(full);
    limits.min_by(|left, right| left.seconds.total_cmp(&right.seconds))
}
