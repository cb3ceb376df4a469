//! Resources whose use follows the load, such as connections. Each is a ceiling, like a station.

use super::prepare::Step;
use crate::model::{Estimate, Kind, Normal, Parameter, Posterior, Station};
use crate::observations::ResourceSignals;
use crate::stats::{self, Line};

/// The window is pooled into so many stretches, or more where they would be over two hours long.
const STRETCHES: usize = 24;
/// The load has to explain this share of the changes in use, by so many standard errors.
const LEAST_EXPLAINED: f64 = 0.6;
const LEAST_CERTAINTY: f64 = 5.0;
/// A load that takes less than this share of the limit will never be what reaches it.
const LEAST_SHARE: f64 = 0.005;
/// The relative error of a slope that is followed past the loads seen.
const UNSEEN: f64 = 0.06;

/// The estimate with a ceiling for each of the `resources` that follows the load.
pub fn with_ceilings(
    mut estimate: Estimate,
    resources: &[ResourceSignals],
    steps: &[Step],
) -> Estimate {
    let mut normal = Normal::default();
    for resource in resources {
        let (Some(limit), Some(used)) = (resource.latest_limit(), Use::fit(resource, steps)) else {
            continue;
        };
        let Estimate {
            model, posterior, ..
        } = &mut estimate;
        if used.slope * model.throughput() < LEAST_SHARE * limit {
            continue;
        }
        let weights = vec![1.0; model.classes.len()];
        let mut station = Station::new(
            resource.name.clone(),
            Kind::Resource,
            used.slope / limit,
            weights,
        );
        station.background = used.base(used.slope) / limit;
        let strata = normal.strata(Posterior::DRAWS).into_iter();
        let slopes: Vec<f64> = strata
            .map(|drawn| used.slope * (drawn * used.error).exp())
            .collect();
        let shares = |of: &dyn Fn(f64) -> f64| {
            slopes
                .iter()
                .map(|&slope| (of(slope) / limit) as f32)
                .collect()
        };
        let index = model.stations.len();
        posterior.values.extend([
            (Parameter::Cost(index), shares(&|slope| slope)),
            (
                Parameter::Background(index),
                shares(&|slope| used.base(slope)),
            ),
        ]);
        model.stations.push(station);
    }
    estimate
}

/// A resource's use as a line in the throughput.
struct Use {
    slope: f64,
    /// The slope's relative standard error.
    error: f64,
    /// A recent throughput, and the use at it.
    recent: (f64, f64),
}

impl Use {
    /// From the changes between stretches, in which a steady filling is only a constant.
    fn fit(resource: &ResourceSignals, steps: &[Step]) -> Option<Self> {
        let point = |step: &Step| Some((step.throughput(), resource.used.get(step.index)?));
        let points: Vec<(f64, f64)> = steps.iter().filter_map(point).collect();
        let mean = |points: &[(f64, f64)]| {
            let loads = stats::mean(points.iter().map(|point| point.0));
            loads.zip(stats::mean(points.iter().map(|point| point.1)))
        };
        let hours = (steps.last()?.time - steps.first()?.time) / 3600.0;
        let length = points
            .len()
            .div_ceil(STRETCHES.max(hours as usize / 2))
            .max(1);
        let pooled: Vec<(f64, f64)> = points
            .rchunks_exact(length)
            .rev()
            .filter_map(mean)
            .collect();
        let change = |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
        let changes: Vec<(f64, f64)> = pooled.windows(2).map(change).collect();
        let (line, (_, usual)) = (Line::through(&changes)?, mean(&changes)?);
        let missed = stats::quadrature(changes.iter().map(|&(load, used)| used - line.at(load)));
        let all = stats::quadrature(changes.iter().map(|&(_, used)| used - usual));
        let explained = 1.0 - (missed / all).powi(2);
        let certainty = (explained / (1.0 - explained) * (changes.len() as f64 - 2.0)).sqrt();
        let follows =
            line.slope > 0.0 && explained > LEAST_EXPLAINED && certainty > LEAST_CERTAINTY;
        Some(Self {
            slope: line.slope,
            error: UNSEEN.hypot(1.0 / certainty),
            recent: mean(&pooled[pooled.len() / 2..]).filter(|_| follows)?,
        })
    }

    /// The use with no load, at some slope.
    fn base(&self, slope: f64) -> f64 {
        (self.recent.1 - slope * self.recent.0).max(0.0)
    }
}
