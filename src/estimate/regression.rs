//! The operational laws as one robust regression: a signal is Σ throughput × cost + a constant.
//!
//! With busy servers as the signal it is the utilisation law and the costs are demands; with a
//! station's completions it is the forced-flow law and they are visits.

use super::least_squares::NormalEquations;
use crate::stats;

/// Contiguous blocks for the jackknife, since neighbouring steps are correlated.
const BLOCKS: usize = 8;
const MOST_ROUNDS: usize = 20;
/// Even made-up data get this much relative noise, so that no weight is infinite.
const LEAST_NOISE: f64 = 1e-3;

/// One step's signal, and each class's throughput then.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub throughputs: &'a [f64],
    pub value: f64,
}

/// What is assumed before the samples are seen.
#[derive(Clone, Copy)]
pub struct Assumptions<'a> {
    /// The classes' costs relative to one another, all positive.
    pub split: &'a [f64],
    /// How far, relatively, a class's cost may be expected to stray from the split.
    pub split_error: f64,
    pub constant: Constant,
    /// Whether outliers are discounted. Bursts are part of the mean, so a bursty signal's are not.
    pub robust: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Constant {
    Fitted,
    Known(f64),
}

#[derive(Clone, Debug)]
pub struct Regression {
    pub costs: Vec<f64>,
    pub constant: f64,
    /// The evidence, weighted by its noise: over the costs, then the constant if it was fitted.
    pub evidence: NormalEquations,
    /// The costs and the constant with each block of steps left out in turn.
    replicas: Vec<Vec<f64>>,
}

impl Regression {
    /// Fits samples that are in order of time. `None` if none has any throughput.
    pub fn fit(samples: &[Sample], assumptions: Assumptions) -> Option<Self> {
        let problem = Problem::new(samples, assumptions)?;
        let mut coefficients = problem.first_guess()?;
        let mut rounds = 0;
        loop {
            let blocks = problem.weighted_blocks(&coefficients);
            let mut evidence = problem.prior(&coefficients);
            blocks
                .iter()
                .for_each(|block| evidence.merge(block, 0, 1.0));
            let next = evidence.solve();
            rounds += 1;
            let settled = problem.moved(&coefficients, &next) < 1e-3 || rounds == MOST_ROUNDS;
            coefficients = next;
            if settled {
                return Some(problem.finish(&coefficients, evidence, &blocks));
            }
        }
    }

    /// The standard error of Σ throughput × cost.
    pub fn error_at(&self, throughputs: &[f64]) -> f64 {
        self.error_of(|replica| stats::dot(throughputs, replica))
    }

    /// The standard error of the whole signal at some throughputs, its constant included.
    pub fn prediction_error(&self, throughputs: &[f64]) -> f64 {
        self.error_of(|replica| stats::dot(&[throughputs, &[1.0]].concat(), replica))
    }

    pub fn cost_error(&self, class: usize) -> f64 {
        self.error_of(|replica| replica[class])
    }

    pub fn constant_error(&self) -> f64 {
        self.error_of(|replica| replica.get(self.costs.len()).copied().unwrap_or(0.0))
    }

    fn error_of(&self, statistic: impl Fn(&[f64]) -> f64) -> f64 {
        let values = self.replicas.iter().map(|replica| statistic(replica));
        let centre = stats::mean(values.clone()).unwrap_or(0.0);
        let blocks = self.replicas.len().max(1) as f64;
        stats::quadrature(values.map(|value| value - centre)) * ((blocks - 1.0) / blocks).sqrt()
    }
}

struct Problem<'a> {
    samples: &'a [Sample<'a>],
    assumptions: Assumptions<'a>,
    /// Each class's mean throughput, then 1 if the constant is fitted.
    mean_row: Vec<f64>,
    mean_value: f64,
    known_constant: f64,
}

impl<'a> Problem<'a> {
    fn new(samples: &'a [Sample<'a>], assumptions: Assumptions<'a>) -> Option<Self> {
        let mut mean_row: Vec<f64> = (0..assumptions.split.len())
            .map(|class| stats::mean(samples.iter().map(|sample| sample.throughputs[class])))
            .collect::<Option<_>>()?;
        let known_constant = match assumptions.constant {
            Constant::Known(constant) => constant,
            Constant::Fitted => {
                mean_row.push(1.0);
                0.0
            }
        };
        Some(Self {
            mean_value: stats::mean(samples.iter().map(|sample| sample.value))?.max(1e-12),
            samples,
            assumptions,
            mean_row,
            known_constant,
        })
    }

    /// The assumed split at the median ratio, which a stray job cannot move.
    fn first_guess(&self) -> Option<Vec<f64>> {
        let split = self.assumptions.split;
        let typical = stats::dot(split, &self.mean_row);
        let ratios = self.samples.iter().filter_map(|sample| {
            let load = stats::dot(split, sample.throughputs);
            (load > 0.5 * typical).then(|| (sample.value - self.known_constant).max(0.0) / load)
        });
        let median = stats::median(ratios)?;
        // A sampled gauge at light load reads zero most of the time.
        let level = if median > 0.0 {
            median
        } else {
            self.mean_value / typical
        };
        let mut guess: Vec<f64> = split.iter().map(|share| share * level).collect();
        guess.resize(self.mean_row.len(), 0.0);
        Some(guess)
    }

    fn predict(&self, coefficients: &[f64], sample: &Sample) -> f64 {
        let constant = coefficients
            .get(sample.throughputs.len())
            .unwrap_or(&self.known_constant);
        stats::dot(sample.throughputs, coefficients) + constant
    }

    fn weighted_blocks(&self, coefficients: &[f64]) -> Vec<NormalEquations> {
        // Counting noise grows with the square root of what is counted.
        let scaled: Vec<(f64, f64)> = self
            .samples
            .iter()
            .map(|sample| {
                let predicted = self.predict(coefficients, sample);
                let scale = (predicted / self.mean_value).max(0.1).sqrt();
                ((sample.value - predicted) / scale, scale)
            })
            .collect();
        let noise = self.noise(&scaled);
        let mut row = self.mean_row.clone();
        let mut blocks = vec![NormalEquations::new(row.len()); BLOCKS.min(self.samples.len())];
        for (place, (sample, (residual, scale))) in self.samples.iter().zip(scaled).enumerate() {
            let trust = if self.assumptions.robust {
                stats::cauchy_weight(residual / noise)
            } else {
                1.0
            };
            row[..sample.throughputs.len()].copy_from_slice(sample.throughputs);
            let block = place * blocks.len() / self.samples.len();
            blocks[block].add(
                &row,
                sample.value - self.known_constant,
                trust / (noise * scale).powi(2),
            );
        }
        blocks
    }

    /// The spread of the residuals. Idle steps are left out: they are quiet, and may be most.
    fn noise(&self, scaled: &[(f64, f64)]) -> f64 {
        let active = self
            .samples
            .iter()
            .zip(scaled)
            .filter(|(sample, _)| sample.throughputs.iter().any(|&rate| rate > 0.0));
        let residuals = active.map(|(_, &(residual, _))| residual);
        let noise = if self.assumptions.robust {
            stats::spread(residuals)
        } else {
            stats::mean(residuals.map(|residual| residual * residual)).map(f64::sqrt)
        };
        noise.unwrap_or(0.0).max(LEAST_NOISE * self.mean_value)
    }

    /// Pulls the costs toward the assumed split, and leaves their overall level free.
    fn prior(&self, coefficients: &[f64]) -> NormalEquations {
        let Assumptions {
            split, split_error, ..
        } = self.assumptions;
        let means = &self.mean_row[..split.len()];
        let typical = stats::dot(split, means);
        let level = stats::dot(means, coefficients).max(0.01 * self.mean_value) / typical;
        let mut prior = NormalEquations::new(self.mean_row.len());
        if split.len() > 1 {
            for (class, share) in split.iter().enumerate() {
                let mut row: Vec<f64> = means.iter().map(|mean| -mean / typical).collect();
                row[class] += 1.0 / share;
                prior.add(&row, 0.0, (split_error * level).powi(-2));
            }
        }
        prior
    }

    /// How far a round moved the mean prediction's parts, relatively.
    fn moved(&self, old: &[f64], new: &[f64]) -> f64 {
        let parts = old.iter().zip(new).zip(&self.mean_row);
        parts
            .map(|((old, new), mean)| (old - new).abs() * mean)
            .sum::<f64>()
            / self.mean_value
    }

    fn finish(
        &self,
        coefficients: &[f64],
        evidence: NormalEquations,
        blocks: &[NormalEquations],
    ) -> Regression {
        let without = |block: &NormalEquations| {
            let mut rest = evidence.clone();
            rest.merge(block, 0, -1.0);
            rest.solve()
        };
        let (costs, constant) = coefficients.split_at(self.assumptions.split.len());
        Regression {
            costs: costs.to_vec(),
            constant: constant.first().copied().unwrap_or(self.known_constant),
            replicas: blocks.iter().map(without).collect(),
            evidence,
        }
    }
}
