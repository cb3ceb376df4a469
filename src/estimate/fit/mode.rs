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
use crate::stats;

const MOST_ROUNDS: usize = 40;
/// A gain in log evidence below this is not worth another round. Nor is this share of what a fit
/// lags behind a like one, since its weight is then small whatever it comes to.
const SETTLED: f64 = 0.03;
const SHARE_OF_LAG: f64 = 0.04;
/// No unknown moves further in one round, on its own scale.
const LONGEST_STEP: f64 = 1.0;
const NUDGE: f64 = 1e-5;
/// Slopes are most of the work, so they are kept until they mispredict the residuals by so many
/// scales, or their own unknown has moved this far.
const STALE: f64 = 1.0;
const MOVED: f64 = 0.25;

#[derive(Clone)]
pub struct Mode {
    pub unknowns: Vec<Unknown>,
    pub deviations: DVector<f64>,
    pub log_evidence: f64,
    pub noise: Noise,
    residuals: DVector<f64>,
    slopes: Slopes,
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
        let inherited = |unknown: &Unknown| Some(near?.deviations[near?.position(unknown)?]);
        let has_second = |own: &Unknown| own.second_start.is_some() && inherited(own).is_none();
        let may_have_two = unknowns.iter().any(has_second);
        let start = unknowns
            .iter()
            .map(|own| inherited(own).unwrap_or(0.0))
            .collect();
        let first = Self::search_from(likelihood, unknowns, near, start)?;
        if !may_have_two || !first.noise.leaves_times_unexplained(likelihood) {
            return Some(first);
        }
        let starts = first
            .unknowns
            .iter()
            .map(|own| own.second_start.unwrap_or(0.0));
        let second = Self::search_from(likelihood, first.unknowns.clone(), None, starts.collect());
        Some(
            second
                .filter(|second| second.log_evidence > first.log_evidence)
                .unwrap_or(first),
        )
    }

    fn search_from(
        likelihood: &Likelihood,
        unknowns: Vec<Unknown>,
        near: Option<&Self>,
        start: Vec<f64>,
    ) -> Option<Self> {
        let inherited = |unknown: &Unknown| Some((near?, near?.position(unknown)?));
        let mut deviations = DVector::from_vec(start);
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
        let mut slopes = Slopes::new(residuals.len(), unknowns.len());
        // An explanation may change what the residuals depend on: by moving them, or by overruling.
        let overrules = |unknowns: &[Unknown]| unknowns.iter().any(|own| own.target.overrules());
        let is_alike = near.is_some_and(|near| {
            let mut change = &residuals - &near.residuals;
            noise.whiten(likelihood, change.as_mut_slice());
            change.norm() <= STALE && overrules(&unknowns) == overrules(&near.unknowns)
        });
        for (index, unknown) in unknowns.iter().enumerate() {
            if let Some((near, own)) = inherited(unknown).filter(|_| is_alike) {
                slopes
                    .matrix
                    .set_column(index, &near.slopes.matrix.column(own));
                slopes.taken_at[index] = near.slopes.taken_at[own];
            }
        }
        let mut cost = search.cost(&noise, &deviations, &residuals);
        let mut round = 0;
        let precision = loop {
            search.renew(&mut slopes, &deviations, &residuals);
            let (precision, gradient) = search.linearised(&noise, &slopes, &deviations, &residuals);
            let curvature = Cholesky::new(precision.clone())?;
            let mut step = -curvature.solve(&gradient);
            let lengths = step
                .iter()
                .zip(&unknowns)
                .map(|(step, own)| step.abs() * own.prior.deviation);
            step /= (lengths.fold(0.0, f64::max) / LONGEST_STEP).max(1.0);
            let (before, promised) = (cost, -gradient.dot(&step) / 2.0);
            let mut is_stale = false;
            for _ in 0..if promised > SETTLED / 2.0 { 5 } else { 0 } {
                let trial = &deviations + &step;
                let missed = search.residuals(&trial);
                let mut surprise = &missed - &residuals - &slopes.matrix * &step;
                noise.whiten(likelihood, surprise.as_mut_slice());
                is_stale |= surprise.norm() > STALE;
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
            let gain = before - cost;
            let lag = near.map_or(0.0, |near| {
                near.log_evidence - (log_volume(&curvature) - cost)
            });
            let is_settled = round > 1 && gain.abs() < SETTLED + SHARE_OF_LAG * lag.max(0.0);
            if is_settled || round == MOST_ROUNDS || cost.is_nan() {
                break precision;
            }
            for (taken_at, unknown) in slopes.taken_at.iter_mut().zip(&unknowns) {
                *taken_at = taken_at.filter(|_| {
                    !is_stale && (near.is_none() || gain < 0.3 || inherited(unknown).is_some())
                });
            }
        };
        // Reweighting overstates the curvature of Student's t by this much.
        let identity = DMatrix::identity(unknowns.len(), unknowns.len());
        let precision = (precision - &identity) * ((FREEDOM + 1.0) / (FREEDOM + 3.0)) + identity;
        let curvature = Cholesky::new(precision)?;
        let log_evidence = log_volume(&curvature) - cost;
        log_evidence.is_finite().then_some(Self {
            log_evidence,
            unknowns,
            deviations,
            noise,
            residuals,
            slopes,
            curvature,
        })
    }

    fn position(&self, unknown: &Unknown) -> Option<usize> {
        self.unknowns.iter().position(|own| own == unknown)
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

/// In four sums, which the processor adds side by side.
fn long_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (left, right) in left.iter().zip(right) {
        sums = [0, 1, 2, 3].map(|lane| sums[lane] + left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + stats::dot(left_rest, right_rest)
}

/// Of the posterior around its mode, beside the prior's.
fn log_volume(curvature: &Cholesky<f64, Dyn>) -> f64 {
    let pivots = curvature.l_dirty().diagonal();
    pivots.iter().map(|pivot| -pivot.ln()).sum()
}

/// The residuals' derivatives, a column for each unknown.
#[derive(Clone)]
struct Slopes {
    matrix: DMatrix<f64>,
    /// By unknown: its value when its column was worked out; `None` if that is due.
    taken_at: Vec<Option<f64>>,
}

impl Slopes {
    fn new(residuals: usize, unknowns: usize) -> Self {
        Self {
            matrix: DMatrix::zeros(residuals, unknowns),
            taken_at: vec![None; unknowns],
        }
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
        let misses = noise::loss(readings);
        let surprises: f64 = delays.iter().map(|surprise| surprise * surprise).sum();
        TRUST * (misses + noise.width(self.likelihood))
            + (surprises + deviations.norm_squared()) / 2.0
    }

    /// Works out the slopes that are due, by finite differences.
    fn renew(&mut self, slopes: &mut Slopes, deviations: &DVector<f64>, residuals: &DVector<f64>) {
        let mut nudged = deviations.clone();
        let columns = slopes.matrix.as_mut_slice().chunks_mut(residuals.len());
        for (index, (column, taken_at)) in columns.zip(&mut slopes.taken_at).enumerate() {
            let (value, scale) = (deviations[index], self.unknowns[index].prior.deviation);
            if taken_at.is_some_and(|then| (then - value).abs() * scale < MOVED) {
                continue;
            }
            nudged[index] += NUDGE;
            self.fill(&nudged, column);
            (nudged[index], *taken_at) = (value, Some(value));
            for (slope, residual) in column.iter_mut().zip(residuals.as_slice()) {
                *slope = (*slope - residual) * NUDGE.recip();
            }
        }
    }

    /// The cost's second and first derivatives, as far as the residuals are straight.
    fn linearised(
        &self,
        noise: &Noise,
        slopes: &Slopes,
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
        let mut slopes = slopes.matrix.clone();
        for column in slopes.as_mut_slice().chunks_mut(residuals.len()) {
            noise.whiten(self.likelihood, column);
            for (slope, weight) in column.iter_mut().zip(weights.as_slice()) {
                *slope *= weight;
            }
        }
        let mut precision = DMatrix::identity(deviations.len(), deviations.len());
        let mut gradient = deviations.clone();
        whitened.component_mul_assign(&weights);
        let columns = || slopes.as_slice().chunks(residuals.len()).enumerate();
        for (row, own) in columns() {
            gradient[row] += long_dot(own, whitened.as_slice());
            // Cholesky's method reads only the lower half.
            for (column, other) in columns().take(row + 1) {
                precision[(row, column)] += long_dot(own, other);
            }
        }
        (precision, gradient)
    }
}
