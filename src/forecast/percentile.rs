//! Response-time percentiles: an approximation, since the solvers give only means.
//!
//! Each class's response time is taken to be gamma distributed, with the solver's mean and a
//! variance that is added up station by station. That is exact for one exponential server. Where
//! a histogram is watched, the variance of service is set so that the percentile matches it.

use statrs::function::gamma::gamma_lr;

use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use crate::estimate::histogram_quantile;
use crate::model::{Histogram, Model};
use crate::stats;

/// The squared coefficient of variation of a delay that no histogram describes.
const DELAY_SCV: f64 = 0.5;

/// One percentile of a model's response times.
#[derive(Clone)]
pub struct Percentile {
    /// Between 0 and 1.
    pub share: f64,
    shapes: Vec<Shape>,
}

/// How one class departs from exponential service.
#[derive(Clone, Copy)]
struct Shape {
    /// Multiplies the variance of its service.
    variance: f64,
    /// Multiplies the percentile, for a tail that no gamma distribution has.
    tail: f64,
}

impl Percentile {
    pub fn calibrated(predictor: Predictor, share: f64) -> Self {
        let classes = &predictor.model.classes;
        // All histograms come from the same steps.
        let load = classes
            .iter()
            .find_map(|class| class.histogram.as_ref())
            .map(|histogram| Offered::scaled(predictor.model, histogram.load));
        let solved = load.and_then(|offered| Some((predictor.at(&offered).ok()?, offered)));
        let shape = |class: usize| {
            let ((prediction, offered), histogram) =
                (solved.as_ref()?, classes[class].histogram.as_ref()?);
            Shape::matching(histogram, share, |variance| {
                Gamma::of(predictor.model, offered, prediction, class, variance)
            })
        };
        let plain = Shape {
            variance: 1.0,
            tail: 1.0,
        };
        Self {
            share,
            shapes: (0..classes.len())
                .map(|class| shape(class).unwrap_or(plain))
                .collect(),
        }
    }

    pub fn of_class(
        &self,
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
        class: usize,
    ) -> Option<f64> {
        Some(quantile(
            &[(self.gamma(model, offered, prediction, class)?, 1.0)],
            self.share,
        ))
    }

    /// Over the requests of all classes.
    pub fn overall(
        &self,
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
    ) -> Option<f64> {
        Some(quantile(
            &self.mixture(model, offered, prediction)?,
            self.share,
        ))
    }

    pub fn is_within(
        &self,
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
        limit: f64,
    ) -> bool {
        self.mixture(model, offered, prediction)
            .is_some_and(|mixture| share_within(&mixture, limit) >= self.share)
    }

    fn mixture(
        &self,
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
    ) -> Option<Vec<(Gamma, f64)>> {
        prediction.response_time()?;
        let classes = prediction.throughputs.iter().enumerate();
        classes
            .map(|(class, &throughput)| {
                Some((self.gamma(model, offered, prediction, class)?, throughput))
            })
            .collect()
    }

    fn gamma(
        &self,
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
        class: usize,
    ) -> Option<Gamma> {
        let Shape { variance, tail } = self.shapes[class];
        Gamma::of(model, offered, prediction, class, variance).map(|gamma| Gamma {
            mean: gamma.mean * tail,
            ..gamma
        })
    }
}

impl Shape {
    fn matching(
        histogram: &Histogram,
        share: f64,
        gamma: impl Fn(f64) -> Option<Gamma>,
    ) -> Option<Self> {
        let wanted = histogram_quantile(&histogram.buckets, share)?
            / histogram
                .mean
                .or(gamma(1.0).map(|gamma| gamma.mean))
                .filter(|&mean| mean > 0.0)?;
        let (mut low, mut high) = (0.01f64, 8.0f64);
        for _ in 0..12 {
            let middle = (low * high).sqrt();
            let too_wide = Gamma {
                mean: 1.0,
                ..gamma(middle)?
            }
            .share_within(wanted)
                < share;
            *(if too_wide { &mut high } else { &mut low }) = middle;
        }
        let reached = quantile(
            &[(
                Gamma {
                    mean: 1.0,
                    ..gamma(low)?
                },
                1.0,
            )],
            share,
        );
        Some(Self {
            variance: low,
            tail: wanted / reached,
        })
        .filter(|shape| shape.tail.is_normal())
    }
}

#[derive(Clone, Copy)]
struct Gamma {
    mean: f64,
    scv: f64,
}

impl Gamma {
    /// A class's response time, with the variance of its service multiplied by `factor`.
    fn of(
        model: &Model,
        offered: &Offered,
        prediction: &Prediction,
        class: usize,
        factor: f64,
    ) -> Option<Self> {
        let mean = prediction.response_times[class]?;
        let own = &model.classes[class];
        let mut variance = factor * DELAY_SCV * own.delay.powi(2);
        for (index, station) in model.present_stations() {
            let residence = prediction.residence_time(index, class)?;
            let service = prediction.response.stations[index].services[class].min(residence);
            let scv = factor * station.variability.map_or(1.0, |shape| shape.scv);
            let queue = Queue::at(model, offered, prediction, index);
            variance += own.serial.powi(2) * queue.variance(service, residence, scv);
        }
        let scv = if mean > 0.0 {
            variance / (mean * mean)
        } else {
            1.0
        };
        Some(Self {
            mean,
            scv: scv.clamp(1e-4, 12.0),
        })
        .filter(|gamma| gamma.scv.is_finite())
    }

    fn share_within(&self, time: f64) -> f64 {
        match time / (self.mean * self.scv) {
            scaled if scaled.is_normal() && scaled > 0.0 => gamma_lr(1.0 / self.scv, scaled),
            scaled if scaled < 1.0 => 0.0,
            _ => 1.0,
        }
    }
}

fn share_within(mixture: &[(Gamma, f64)], time: f64) -> f64 {
    stats::weighted_mean(
        mixture
            .iter()
            .map(|(gamma, weight)| (gamma.share_within(time), *weight)),
    )
    .unwrap_or(0.0)
}

fn quantile(mixture: &[(Gamma, f64)], share: f64) -> f64 {
    // By Cantelli's inequality, no distribution with this mean and variance reaches further.
    let furthest =
        |(gamma, _): &(Gamma, f64)| gamma.mean * (1.0 + (gamma.scv * share / (1.0 - share)).sqrt());
    let mut high = mixture.iter().map(furthest).fold(0.0, f64::max);
    let mut low = 1e-6 * high;
    for _ in 0..20 {
        let middle = (low * high).sqrt();
        *(if share_within(mixture, middle) >= share {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    high
}

/// What the spread of waiting times at a station depends on.
struct Queue {
    chance_of_waiting: f64,
    /// How much of an open queue's variance is left when the users are finite.
    finite: f64,
    /// Whether the classes' demands differ, which the model takes to mean that they share a processor.
    shared: bool,
}

impl Queue {
    fn at(model: &Model, offered: &Offered, prediction: &Prediction, index: usize) -> Self {
        let (station, response) = (&model.stations[index], &prediction.response.stations[index]);
        let jobs = prediction.jobs(index).unwrap_or(response.work);
        let waiting = (jobs - response.work).max(0.0);
        // Near the knee the closed form doubts a wait that the solver's long queue makes certain.
        let chance_of_waiting = response
            .chance_of_waiting
            .max(waiting / (waiting + station.peak()))
            .max(1e-6);
        // In units of one service, an open queue's variance grows as its length squared, while
        // that of a closed one stops near the number of users.
        let open = waiting * waiting / station.queues() * (2.0 / chance_of_waiting - 1.0);
        let dispersion = station
            .variability
            .map_or(1.0, |shape| shape.dispersion().max(1.0));
        let open_work: f64 = (0..model.classes.len())
            .filter(|&class| offered.class_users(model, class).is_none())
            .map(|class| prediction.throughputs[class] * response.demands[class])
            .sum();
        // Arrivals stretch the users' queue by 1 ÷ (1 − their utilization), and nothing bounds
        // the part that they would have on their own.
        let left = (1.0 - open_work / station.peak()).max(1e-6);
        let own = if open_work > 0.0 {
            1.0 / (left * jobs).max(1.0)
        } else {
            0.0
        };
        let most = offered
            .users(model)
            .filter(|&users| users > 0.0)
            .map(|users| users * dispersion / (left * left));
        let demands = || {
            response
                .demands
                .iter()
                .copied()
                .filter(|&demand| demand > 0.0)
        };
        Self {
            chance_of_waiting,
            finite: most.map_or(1.0, |most| own + (1.0 - own) * most / (most + open)),
            shared: demands().fold(0.0, f64::max) > 1.5 * demands().fold(f64::INFINITY, f64::min),
        }
    }

    /// Exact for an open exponential queue, served in turn or sharing one processor (Coffman,
    /// Muntz and Trotter, Waiting Time Distributions for Processor-Sharing Systems, 1970).
    fn variance(&self, service: f64, residence: f64, scv: f64) -> f64 {
        let wait = residence - service;
        if self.shared {
            let crowding = wait / (residence + service).max(f64::MIN_POSITIVE);
            residence * residence * (scv + (1.0 + scv) * crowding * self.finite)
        } else {
            service * service * scv
                + wait * wait * (2.0 / self.chance_of_waiting - 1.0) * self.finite
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_has_its_95th_percentile_at_ln_20() {
        let found = quantile(
            &[(
                Gamma {
                    mean: 2.0,
                    scv: 1.0,
                },
                1.0,
            )],
            0.95,
        );
        assert!((found - 2.0 * 20f64.ln()).abs() < 1e-3, "{found}");
    }
}
