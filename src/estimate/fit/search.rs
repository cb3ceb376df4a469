//! The way down to a mode: Gauss and Newton's method, reweighted for heavy tails, takes turns with
//! learning the noise.
//!
//! Slopes are most of the work. Like models that fit the same data have like slopes, so a search
//! borrows those of a finished one, and works out its own only on arrival.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::likelihood::{Likelihood, Workspace};
use super::noise::{self, Noise};
use super::priors::TRUST;
use super::unknown::Unknown;
use crate::stats;

const MOST_ROUNDS: usize = 40;
/// A gain in log evidence below this is not worth another round. Nor is this share of what a fit
/// lags by, past a lag that is `CLOSE`: it would not catch up.
const SETTLED: f64 = 0.05;
const SHARE_OF_LAG: f64 = 0.2;
const CLOSE: f64 = 2.0;
/// No unknown moves further in one round, on its own scale.
const LONGEST_STEP: f64 = 1.0;
const NUDGE: f64 = 1e-5;
/// Slopes are stale once they mispredict the residuals by so many scales. One is also worked out
/// again when its own unknown has moved this far, or is new and has helped to this gain.
const STALE: f64 = 1.0;
const MOVED: f64 = 0.25;
const STRIDE: f64 = 0.3;

/// Values of some unknowns, and how the samples look from there.
#[derive(Clone)]
pub struct Position {
    pub unknowns: Vec<Unknown>,
    pub deviations: DVector<f64>,
    pub noise: Noise,
    residuals: DVector<f64>,
    /// The residuals' derivatives, a column for each unknown.
    slopes: DMatrix<f64>,
    /// By unknown: its value when its column was worked out; `None` if that is due.
    sloped_at: Vec<Option<f64>>,
}

impl Position {
    pub fn index(&self, unknown: &Unknown) -> Option<usize> {
        self.unknowns.iter().position(|own| own == unknown)
    }
}

/// Where a search ended.
pub struct Arrival {
    pub position: Position,
    /// Minus the logarithm of the posterior, and the lower half of its second derivatives.
    pub cost: f64,
    pub precision: DMatrix<f64>,
}

pub struct Search<'a> {
    likelihood: &'a Likelihood<'a>,
    workspace: Workspace,
    at: Position,
    /// By unknown: whether its slope came from the like problem. Empty if there is none.
    borrowed: Vec<bool>,
    is_stale: bool,
}

impl<'a> Search<'a> {
    /// From `start`, with the noise and the slopes of a `like` problem if there is one.
    pub fn new(
        likelihood: &'a Likelihood,
        unknowns: Vec<Unknown>,
        start: Vec<f64>,
        like: Option<&Position>,
    ) -> Self {
        let mut workspace = likelihood.workspace();
        let mut residuals =
            DVector::zeros(likelihood.readings() + likelihood.outline.classes.len());
        likelihood.residuals(&unknowns, &start, &mut workspace, residuals.as_mut_slice());
        let mut search = Self {
            likelihood,
            workspace,
            at: Position {
                noise: match like {
                    Some(like) => like.noise.clone(),
                    None => Noise::new(likelihood, residuals.as_slice()),
                },
                slopes: DMatrix::zeros(residuals.len(), unknowns.len()),
                sloped_at: vec![None; unknowns.len()],
                deviations: DVector::from_vec(start),
                unknowns,
                residuals,
            },
            borrowed: Vec::new(),
            is_stale: false,
        };
        if let Some(like) = like {
            search.borrow(like);
        }
        search
    }

    fn borrow(&mut self, like: &Position) {
        let at = &mut self.at;
        let indexes: Vec<_> = at.unknowns.iter().map(|own| like.index(own)).collect();
        self.borrowed = indexes.iter().map(Option::is_some).collect();
        // An unknown that overrules another changes what the residuals depend on.
        let overrules = |at: &Position| at.unknowns.iter().any(|own| own.target.overrules());
        if overrules(at) != overrules(like) {
            return;
        }
        for (column, index) in indexes.into_iter().enumerate() {
            if let Some(index) = index {
                at.slopes.set_column(column, &like.slopes.column(index));
                at.sloped_at[column] = like.sloped_at[index];
            }
        }
        self.is_stale = self.is_surprising(&self.at.residuals - &like.residuals);
    }

    /// `to_beat` is the log evidence at which this fit would be the best. `None` if the numbers overflow.
    pub fn finish(mut self, to_beat: Option<f64>) -> Option<Arrival> {
        let mut cost = self.cost(&self.at.deviations, &self.at.residuals);
        for round in 1.. {
            self.renew_slopes();
            let (precision, gradient) = self.linearised();
            let curvature = Cholesky::new(precision.clone())?;
            let step = self.shortened(-curvature.solve(&gradient));
            let is_worth_it = -gradient.dot(&step) > SETTLED;
            let overshot = is_worth_it && !self.take(step, cost);
            for _ in 0..2 {
                (self.at.noise).learn(self.likelihood, self.at.residuals.as_slice());
            }
            let before = cost;
            cost = self.cost(&self.at.deviations, &self.at.residuals);
            let gain = before - cost;

            let lag = to_beat.map_or(0.0, |evidence| evidence - (log_volume(&curvature) - cost));
            let has_arrived = gain.abs() < SETTLED + SHARE_OF_LAG * (lag - CLOSE).max(0.0)
                && (round > 1 || !is_worth_it);
            // Stale slopes can stall a search far short of its mode, and so lose the best structure.
            if has_arrived && !self.is_stale || round == MOST_ROUNDS || cost.is_nan() {
                return Some(Arrival {
                    position: self.at,
                    cost,
                    precision,
                });
            }
            if self.is_stale && (has_arrived || overshot || self.borrowed.is_empty()) {
                self.at.sloped_at.fill(None);
                self.is_stale = false;
            }
            for (sloped_at, &borrowed) in self.at.sloped_at.iter_mut().zip(&self.borrowed) {
                *sloped_at = sloped_at.filter(|_| borrowed || gain < STRIDE);
            }
        }
        None
    }

    fn shortened(&self, step: DVector<f64>) -> DVector<f64> {
        let lengths = step.iter().zip(&self.at.unknowns);
        let lengths = lengths.map(|(step, own)| step.abs() * own.prior.deviation);
        let longest = lengths.fold(LONGEST_STEP, f64::max);
        step * (LONGEST_STEP / longest)
    }

    /// Goes as much of the `step` as lowers the `cost`, and says whether that was all of it.
    fn take(&mut self, mut step: DVector<f64>, cost: f64) -> bool {
        let mut residuals = self.at.residuals.clone();
        for attempt in 0..5 {
            let trial = &self.at.deviations + &step;
            self.likelihood.residuals(
                &self.at.unknowns,
                trial.as_slice(),
                &mut self.workspace,
                residuals.as_mut_slice(),
            );
            self.is_stale = self.is_stale
                || self.is_surprising(&residuals - &self.at.residuals - &self.at.slopes * &step);
            if self.cost(&trial, &residuals) < cost {
                (self.at.deviations, self.at.residuals) = (trial, residuals);
                return attempt == 0;
            }
            step /= 3.0;
        }
        false
    }

    fn is_surprising(&self, change: DVector<f64>) -> bool {
        self.whitened(change).norm() > STALE
    }

    fn whitened(&self, mut residuals: DVector<f64>) -> DVector<f64> {
        (self.at.noise).whiten(self.likelihood, residuals.as_mut_slice());
        residuals
    }

    /// Minus the logarithm of the posterior.
    fn cost(&self, deviations: &DVector<f64>, residuals: &DVector<f64>) -> f64 {
        let residuals = self.whitened(residuals.clone());
        let (readings, delays) = residuals.as_slice().split_at(self.likelihood.readings());
        TRUST * (noise::loss(readings) + self.at.noise.width(self.likelihood))
            + (stats::dot(delays, delays) + deviations.norm_squared()) / 2.0
    }

    /// Works out the slopes that are due, by finite differences.
    fn renew_slopes(&mut self) {
        let at = &mut self.at;
        let deviations = at.deviations.as_mut_slice();
        let columns = at.slopes.as_mut_slice().chunks_mut(at.residuals.len());
        for (index, (column, sloped_at)) in columns.zip(&mut at.sloped_at).enumerate() {
            let (value, scale) = (deviations[index], at.unknowns[index].prior.deviation);
            if sloped_at.is_some_and(|then| (then - value).abs() * scale < MOVED) {
                continue;
            }
            deviations[index] += NUDGE;
            (self.likelihood).residuals(&at.unknowns, deviations, &mut self.workspace, column);
            (deviations[index], *sloped_at) = (value, Some(value));
            for (slope, residual) in column.iter_mut().zip(at.residuals.as_slice()) {
                *slope = (*slope - residual) * NUDGE.recip();
            }
        }
    }

    /// The cost's second and first derivatives, as far as the residuals are straight. Cholesky's
    /// method reads only the lower half of the former.
    fn linearised(&self) -> (DMatrix<f64>, DVector<f64>) {
        let (rows, unknowns) = self.at.slopes.shape();
        let mut residuals = self.whitened(self.at.residuals.clone());
        let readings = residuals.as_slice()[..self.likelihood.readings()].iter();
        let weights = readings.map(|&residual| (TRUST * noise::influence(residual)).sqrt());
        let weights: Vec<f64> = weights.collect();
        let weigh = |column: &mut [f64]| {
            for (value, weight) in column.iter_mut().zip(&weights) {
                *value *= weight;
            }
        };
        weigh(residuals.as_mut_slice());
        let mut slopes = self.at.slopes.as_slice().to_vec();
        for column in slopes.chunks_mut(rows) {
            self.at.noise.whiten(self.likelihood, column);
            weigh(column);
        }
        let mut precision = DMatrix::identity(unknowns, unknowns);
        let mut gradient = self.at.deviations.clone();
        for (row, own) in slopes.chunks(rows).enumerate() {
            gradient[row] += long_dot(own, residuals.as_slice());
            for (column, other) in slopes.chunks(rows).take(row + 1).enumerate() {
                precision[(row, column)] += long_dot(own, other);
            }
        }
        (precision, gradient)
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
pub fn log_volume(curvature: &Cholesky<f64, Dyn>) -> f64 {
    let pivots = curvature.l_dirty().diagonal();
    pivots.iter().map(|pivot| -pivot.ln()).sum()
}
