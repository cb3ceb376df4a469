//! The likeliest values of some unknowns, and the evidence for having those unknowns at all.
//!
//! Gauss and Newton's method, reweighted for heavy tails, takes turns with learning the noise. The
//! evidence is Laplace's: the fit and the prior at the mode, times the volume around it. Unknowns
//! are held in standard deviations of their priors, so every prior is the same.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::likelihood::{Likelihood, Workspace};
use super::noise::{self, Noise};
use super::priors::{FREEDOM, TRUST};
use super::unknown::{self, Target, Unknown};
use crate::model::Model;

const MOST_ROUNDS: usize = 40;
/// A gain in log evidence below this is not worth another round.
const SETTLED: f64 = 0.03;
/// No unknown moves further in one round, on its own scale.
const LONGEST_STEP: f64 = 1.0;
const NUDGE: f64 = 1e-5;

#[derive(Clone)]
pub struct Mode {
    pub unknowns: Vec<Unknown>,
    pub deviations: DVector<f64>,
    pub log_evidence: f64,
    pub noise: Noise,
    /// Of the posterior's precision.
    curvature: Cholesky<f64, Dyn>,
}

impl Mode {
    /// Starts from the mode of a like problem, if there is one. `None` if the numbers overflow.
    pub fn find(
        likelihood: &Likelihood,
        unknowns: Vec<Unknown>,
        near: Option<&Self>,
    ) -> Option<Self> {
        let start = |unknown: &Unknown| {
            let near = near?;
            let index = near.unknowns.iter().position(|other| other == unknown)?;
            Some(near.deviations[index])
        };
        let deviations = unknowns.iter().map(|unknown| start(unknown).unwrap_or(0.0));
        let mut deviations = DVector::from_iterator(unknowns.len(), deviations);
        let mut search = Search {
            likelihood,
            unknowns: &unknowns,
            workspace: likelihood.workspace(),
        };
        let mut residuals = search.residuals(&deviations);
        let mut noise = match near {
            Some(near) => near.noise.clone(),
            None => Noise::new(likelihood, residuals.as_slice()),
        };
        let mut cost = search.cost(&noise, &deviations, &residuals);
        let mut round = 0;
        let precision = loop {
            let (precision, gradient) = search.linearised(&noise, &deviations, &residuals);
            let mut step = -Cholesky::new(precision.clone())?.solve(&gradient);
            let lengths = step
                .iter()
                .zip(&unknowns)
                .map(|(step, own)| step.abs() * own.prior.deviation);
            step /= (lengths.fold(0.0, f64::max) / LONGEST_STEP).max(1.0);
            let before = cost;
            for _ in 0..6 {
                let trial = &deviations + &step;
                let missed = search.residuals(&trial);
                if search.cost(&noise, &trial, &missed) < before {
                    (deviations, residuals) = (trial, missed);
                    break;
                }
                step /= 3.0;
            }
            for _ in 0..2 {
                noise.learn(likelihood, residuals.as_slice());
            }
            cost = search.cost(&noise, &deviations, &residuals);
            round += 1;
            if round == MOST_ROUNDS || (before - cost).abs() < SETTLED || cost.is_nan() {
                break precision;
            }
        };
        // Reweighting overstates the curvature of Student's t by this much.
        let identity = DMatrix::identity(unknowns.len(), unknowns.len());
        let precision = (precision - &identity) * ((FREEDOM + 1.0) / (FREEDOM + 3.0)) + identity;
        let curvature = Cholesky::new(precision)?;
        let log_volume: f64 = curvature
            .l_dirty()
            .diagonal()
            .iter()
            .map(|pivot| -pivot.ln())
            .sum();
        (log_volume - cost).is_finite().then_some(Self {
            log_evidence: log_volume - cost,
            unknowns,
            deviations,
            noise,
            curvature,
        })
    }

    pub fn model(&self, outline: &Model) -> Model {
        let mut model = outline.clone();
        unknown::apply(&self.unknowns, self.deviations.as_slice(), &mut model);
        model
    }

    pub fn value(&self, target: Target) -> Option<f64> {
        let index = self.unknowns.iter().position(|own| own.target == target)?;
        Some(self.unknowns[index].value(self.deviations[index]))
    }

    /// An unknown's standard error, on its prior's scale.
    pub fn error(&self, target: Target) -> Option<f64> {
        let index = self.unknowns.iter().position(|own| own.target == target)?;
        let unit = DVector::from_fn(self.unknowns.len(), |row, _| f64::from(row == index));
        Some(self.curvature.solve(&unit)[index].sqrt() * self.unknowns[index].prior.deviation)
    }

    /// The draw from the posterior that these standard normal numbers stand for.
    pub fn draw(&self, mut normal: DVector<f64>) -> DVector<f64> {
        self.curvature
            .l_dirty()
            .tr_solve_lower_triangular_mut(&mut normal);
        normal + &self.deviations
    }
}

struct Search<'a> {
    likelihood: &'a Likelihood<'a>,
    unknowns: &'a [Unknown],
    workspace: Workspace,
}

impl Search<'_> {
    fn residuals(&mut self, deviations: &DVector<f64>) -> DVector<f64> {
        let count = self.likelihood.readings() + self.likelihood.outline.classes.len();
        let mut residuals = DVector::zeros(count);
        self.fill(deviations, residuals.as_mut_slice());
        residuals
    }

    fn fill(&mut self, deviations: &DVector<f64>, residuals: &mut [f64]) {
        let deviations = deviations.as_slice();
        (self.likelihood).residuals(self.unknowns, deviations, &mut self.workspace, residuals);
    }

    /// Minus the logarithm of the posterior.
    fn cost(&self, noise: &Noise, deviations: &DVector<f64>, residuals: &DVector<f64>) -> f64 {
        let mut residuals = residuals.clone();
        noise.whiten(self.likelihood, residuals.as_mut_slice());
        let (readings, delays) = residuals.as_slice().split_at(self.likelihood.readings());
        let misses: f64 = readings.iter().copied().map(noise::loss).sum();
        let surprises: f64 = delays.iter().map(|surprise| surprise * surprise).sum();
        TRUST * (misses + noise.width(self.likelihood))
            + (surprises + deviations.norm_squared()) / 2.0
    }

    /// The cost's second and first derivatives, as far as the residuals are straight.
    fn linearised(
        &mut self,
        noise: &Noise,
        deviations: &DVector<f64>,
        residuals: &DVector<f64>,
    ) -> (DMatrix<f64>, DVector<f64>) {
        let mut whitened = residuals.clone();
        noise.whiten(self.likelihood, whitened.as_mut_slice());
        let readings = self.likelihood.readings();
        let weights = DVector::from_fn(residuals.len(), |row, _| match row < readings {
            true => (TRUST * noise::influence(whitened[row])).sqrt(),
            false => 1.0,
        });
        let mut slopes = DMatrix::zeros(residuals.len(), deviations.len());
        let mut nudged = deviations.clone();
        for (index, column) in slopes
            .as_mut_slice()
            .chunks_mut(residuals.len())
            .enumerate()
        {
            nudged[index] += NUDGE;
            self.fill(&nudged, column);
            nudged[index] = deviations[index];
            for (slope, residual) in column.iter_mut().zip(residuals) {
                *slope = (*slope - residual) / NUDGE;
            }
            noise.whiten(self.likelihood, column);
            for (slope, weight) in column.iter_mut().zip(&weights) {
                *slope *= weight;
            }
        }
        let identity = DMatrix::identity(deviations.len(), deviations.len());
        let gradient = slopes.tr_mul(&whitened.component_mul(&weights)) + deviations;
        (slopes.tr_mul(&slopes) + identity, gradient)
    }
}
