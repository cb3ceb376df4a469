//! Answers get quicker as the load rises, because cores and caches no longer go cold between them.

use super::explanation::Explanation;
use crate::estimate::fit::{Mode, Unknown, priors};
use crate::estimate::prepare::Samples;
use crate::model::{Finding, Model, Parameter};

pub struct Warming;

pub fn propose(model: &Model, samples: &Samples) -> Option<Warming> {
    let mut classes = 0..model.classes.len();
    classes
        .any(|class| samples.is_timed(class))
        .then_some(Warming)
}

impl Explanation for Warming {
    fn odds(&self) -> f64 {
        priors::WARMING_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        vec![Unknown::of_model(Parameter::Warming, priors::WARMING)]
    }

    /// It moves no limit, so it is not news.
    fn findings(&self, _: &Model, _: &Mode) -> Vec<Finding> {
        Vec::new()
    }
}
