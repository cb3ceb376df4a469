//! The likeliest values of some unknowns, and the evidence for having those unknowns at all.
//!
//! The evidence is Laplace's: the fit and the prior at the mode, times the volume around it. Unknowns
//! are held in standard deviations of their priors, so every prior is the same.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::likelihood::Likelihood;
use super::noise::Noise;
use super::priors::FREEDOM;
use super::search::{Arrival, Position, Search, log_volume};
use super::unknown::{self, Target, Unknown};
use crate::model::Model;

#[derive(Clone)]
pub struct Mode {
    pub log_evidence: f64,
    at: Position,
    /// Of the posterior's precision.
    curvature: Cholesky<f64, Dyn>,
}

/// The best fit so far of a like problem.
#[derive(Clone, Copy)]
pub struct Leader<'a> {
    pub mode: &'a Mode,
    /// The log evidence that it takes to overtake it, the prior odds considered.
    pub to_beat: f64,
}

impl Mode {
    /// Searches from the deviations in `start`. `None` if the numbers overflow.
    pub fn find(
        likelihood: &Likelihood,
        unknowns: Vec<Unknown>,
        start: Vec<f64>,
        leader: Option<Leader>,
    ) -> Option<Self> {
        let like = leader.map(|leader| &leader.mode.at);
        let is_new = |own: &Unknown| like.is_none_or(|like| like.index(own).is_none());
        let may_have_two = (unknowns.iter()).any(|own| own.second_start.is_some() && is_new(own));
        let search = Search::new(likelihood, unknowns, start, like);
        let first = Self::at(search.finish(leader.map(|leader| leader.to_beat))?)?;
        if !may_have_two || !first.noise().leaves_times_unexplained(likelihood) {
            return Some(first);
        }
        let unknowns = first.unknowns().to_vec();
        let start = unknowns.iter().map(|own| own.second_start.unwrap_or(0.0));
        let start = start.collect();
        let second = Search::new(likelihood, unknowns, start, None).finish(None);
        let second = second.and_then(Self::at);
        let better = second.filter(|second| second.log_evidence > first.log_evidence);
        Some(better.unwrap_or(first))
    }

    fn at(arrival: Arrival) -> Option<Self> {
        // Reweighting overstates the curvature of Student's t by this much.
        let overstated = (FREEDOM + 3.0) / (FREEDOM + 1.0);
        let prior = DMatrix::identity(arrival.precision.nrows(), arrival.precision.ncols());
        let curvature = Cholesky::new((arrival.precision - &prior) / overstated + prior)?;
        let log_evidence = log_volume(&curvature) - arrival.cost;
        log_evidence.is_finite().then_some(Self {
            log_evidence,
            at: arrival.position,
            curvature,
        })
    }

    pub fn unknowns(&self) -> &[Unknown] {
        &self.at.unknowns
    }

    /// By unknown.
    pub fn deviations(&self) -> &[f64] {
        self.at.deviations.as_slice()
    }

    pub fn deviation(&self, unknown: &Unknown) -> Option<f64> {
        Some(self.deviations()[self.at.index(unknown)?])
    }

    pub fn noise(&self) -> &Noise {
        &self.at.noise
    }

    pub fn model(&self, outline: &Model) -> Model {
        let mut model = outline.clone();
        unknown::apply(self.unknowns(), self.deviations(), &mut model);
        model
    }

    pub fn value(&self, target: Target) -> Option<f64> {
        let index = self
            .unknowns()
            .iter()
            .position(|own| own.target == target)?;
        Some(self.unknowns()[index].value(self.deviations()[index]))
    }

    /// An unknown's standard error, on its prior's scale.
    pub fn error(&self, target: Target) -> Option<f64> {
        let index = self
            .unknowns()
            .iter()
            .position(|own| own.target == target)?;
        let unit = DVector::from_fn(self.unknowns().len(), |row, _| f64::from(row == index));
        Some(self.curvature.solve(&unit)[index].sqrt() * self.unknowns()[index].prior.deviation)
    }

    /// The draw from the posterior that these standard normal numbers stand for.
    pub fn draw(&self, mut normal: DVector<f64>) -> DVector<f64> {
        self.curvature
            .l_dirty()
            .tr_solve_lower_triangular_mut(&mut normal);
        normal + &self.at.deviations
    }
}
