//! The noise in the samples: heavy-tailed, correlated in time, and shared between the classes.
//!
//! Each signal's residuals are a first-order autoregression with Student's t for its innovations.
//! The classes' response times also rise and fall together, so several say less than so many would.

use super::likelihood::Likelihood;
use super::priors::{self, FREEDOM};
use crate::estimate::prepare::{Samples, Signal};
use crate::stats;

const MOST_SHARED: f64 = 0.8;

#[derive(Clone)]
pub struct Noise {
    /// By signal.
    signals: Vec<Autoregression>,
    /// The correlation between the classes' innovations.
    shared: f64,
    /// By sample: the indexes of the classes' response times among the residuals.
    together: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct Autoregression {
    scale: f64,
    correlation: f64,
    belief: Belief,
}

/// What residuals of so many scales cost: minus the logarithm of Student's density.
pub fn loss(innovations: &[f64]) -> f64 {
    // A logarithm costs more than all the rest, and a product of eight cannot overflow.
    let factor = |innovation: &f64| 1.0 + innovation * innovation / FREEDOM;
    let of_few = |few: &[f64]| few.iter().map(factor).product::<f64>().ln();
    (FREEDOM + 1.0) / 2.0 * innovations.chunks(8).map(of_few).sum::<f64>()
}

/// How much it counts in a step of least squares.
pub fn influence(innovation: f64) -> f64 {
    (FREEDOM + 1.0) / (FREEDOM + innovation * innovation)
}

impl Noise {
    /// A first guess from the `residuals` of a model that has not been fitted.
    pub fn new(likelihood: &Likelihood, residuals: &[f64]) -> Self {
        let mut together = vec![Vec::new(); likelihood.samples.samples.len()];
        let (mut signals, mut start) = (Vec::new(), 0);
        for (signal, readings) in likelihood.samples.signals.iter().zip(&likelihood.series) {
            if let Signal::ResponseTime(_) = signal {
                for (index, reading) in readings.iter().enumerate() {
                    together[reading.sample].push(start + index);
                }
            }
            let own = residuals[start..][..readings.len()].iter().copied();
            signals.push(Autoregression {
                scale: stats::spread(own).unwrap_or(0.0).max(priors::STEP_NOISE),
                correlation: priors::CORRELATION,
                belief: Belief::of(likelihood.samples, *signal),
            });
            start += readings.len();
        }
        together.retain(|indexes| indexes.len() > 1);
        Self {
            signals,
            shared: 0.0,
            together,
        }
    }

    /// Moves towards the noise that makes these `residuals` likeliest (a step of EM).
    pub fn learn(&mut self, likelihood: &Likelihood, residuals: &[f64]) {
        let (mut rest, mut own) = (residuals, Vec::new());
        for (index, readings) in likelihood.series.iter().enumerate() {
            let weighted = readings.iter().zip(rest);
            own.clear();
            own.extend(weighted.map(|(reading, miss)| reading.weight * miss));
            rest = &rest[readings.len()..];
            self.signals[index].learn(&own);
        }
        if self.together.is_empty() {
            return;
        }
        let mut innovations = residuals.to_vec();
        self.decorrelate_in_time(likelihood, &mut innovations);
        let (mut products, mut squares) = (0.0, f64::MIN_POSITIVE);
        for indexes in &self.together {
            let own = || {
                indexes
                    .iter()
                    .map(|&index| innovations[index].clamp(-3.0, 3.0))
            };
            let (sum, square) = (own().sum::<f64>(), own().map(|own| own * own).sum::<f64>());
            products += (sum * sum - square) / (indexes.len() - 1) as f64;
            squares += square;
        }
        self.shared = (products / squares).clamp(0.0, MOST_SHARED);
    }

    /// Turns residuals, or a column of their derivatives, into independent ones of scale 1.
    pub fn whiten(&self, likelihood: &Likelihood, residuals: &mut [f64]) {
        self.decorrelate_in_time(likelihood, residuals);
        for indexes in &self.together {
            let (apart, alike) = self.variances(indexes.len());
            let mean =
                indexes.iter().map(|&index| residuals[index]).sum::<f64>() / indexes.len() as f64;
            for &index in indexes {
                residuals[index] = (residuals[index] - mean) / apart.sqrt() + mean / alike.sqrt();
            }
        }
    }

    /// The price of being so wide: minus the logarithm of the density's height, and of its prior.
    pub fn width(&self, likelihood: &Likelihood) -> f64 {
        let signals = self.signals.iter().zip(&likelihood.series);
        let in_time = signals.map(|(noise, readings)| {
            let belief = noise.belief;
            (readings.len() as f64 + belief.weight) * noise.scale.ln()
                + belief.weight * (belief.scale / noise.scale).powi(2) / 2.0
                - (1.0 - noise.correlation.powi(2)).ln() / 2.0
                + priors::CORRELATION_WEIGHT * (noise.correlation - priors::CORRELATION).powi(2)
                    / 2.0
        });
        let between = self.together.iter().map(|indexes| {
            let (apart, alike) = self.variances(indexes.len());
            ((indexes.len() - 1) as f64 * apart.ln() + alike.ln()) / 2.0
        });
        in_time.chain(between).sum()
    }

    /// The relative size of a signal's slow wander, which no number of steps averages away.
    pub fn wander(&self, signal: usize) -> f64 {
        let Autoregression {
            scale, correlation, ..
        } = self.signals[signal];
        scale * (correlation / (1.0 - correlation * correlation)).sqrt()
    }

    /// The relative noise of one of a signal's samples.
    pub fn scale(&self, signal: usize) -> f64 {
        self.signals[signal].scale
    }

    /// Whether samples of response time miss by more than a single step is expected to.
    pub fn leaves_times_unexplained(&self, likelihood: &Likelihood) -> bool {
        let mut signals = likelihood.samples.signals.iter().enumerate();
        signals.any(|(index, signal)| {
            matches!(signal, Signal::ResponseTime(_) | Signal::Percentile(_))
                && self.scale(index).hypot(self.wander(index)) > priors::STEP_NOISE
        })
    }

    /// The variances of the differences between so many classes, and of their sum.
    fn variances(&self, classes: usize) -> (f64, f64) {
        (1.0 - self.shared, 1.0 + (classes - 1) as f64 * self.shared)
    }

    fn decorrelate_in_time(&self, likelihood: &Likelihood, residuals: &mut [f64]) {
        let mut start = 0;
        for (noise, readings) in self.signals.iter().zip(&likelihood.series) {
            let own = &mut residuals[start..][..readings.len()];
            start += readings.len();
            let (mut before, per_scale) = (0.0, noise.scale.recip());
            for (reading, residual) in readings.iter().zip(&mut *own) {
                let own = *residual * reading.weight;
                *residual = (own - noise.correlation * before) * per_scale;
                before = own;
            }
            if let Some(first) = own.first_mut() {
                *first = noise.innovation(None, *first);
            }
        }
    }
}

/// What is expected of a signal's noise, and how many samples that is worth.
#[derive(Clone, Copy)]
struct Belief {
    scale: f64,
    weight: f64,
}

impl Belief {
    fn of(samples: &Samples, signal: Signal) -> Self {
        let samples = &samples.samples;
        let steps: usize = samples.iter().map(|sample| sample.steps).sum();
        match signal {
            Signal::Tail(_) | Signal::Percentile(_) => Self {
                scale: priors::TAIL_NOISE * 2f64.sqrt(),
                weight: samples.len() as f64,
            },
            _ => Self {
                scale: priors::STEP_NOISE * (samples.len() as f64 / steps as f64).sqrt(),
                weight: priors::STEP_NOISE_WEIGHT,
            },
        }
    }
}

impl Autoregression {
    fn innovation(self, before: Option<f64>, own: f64) -> f64 {
        match before {
            Some(before) => own - self.correlation * before,
            None => own * (1.0 - self.correlation * self.correlation).sqrt(),
        }
    }

    fn learn(&mut self, residuals: &[f64]) {
        let (belief, per_scale) = (self.belief, self.scale.recip());
        let prior = priors::CORRELATION_WEIGHT * self.scale * self.scale;
        let (mut products, mut squares) = (prior * priors::CORRELATION, prior);
        for pair in residuals.windows(2) {
            let weight = influence(self.innovation(Some(pair[0]), pair[1]) * per_scale);
            products += weight * pair[0] * pair[1];
            squares += weight * pair[0] * pair[0];
        }
        self.correlation = (products / squares).clamp(0.0, priors::MOST_CORRELATION);
        let (mut squares, mut count) = (belief.weight * belief.scale.powi(2), belief.weight);
        let mut before = None;
        for &own in residuals {
            let innovation = self.innovation(before.replace(own), own);
            let weight = influence(innovation * per_scale);
            squares += weight * innovation * innovation;
            // The weights sum to the count in the end, and dividing by them gets there sooner.
            count += weight;
        }
        self.scale = (squares / count).sqrt();
    }
}
