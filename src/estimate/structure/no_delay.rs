//! The stations account for the whole response time, which then measures their demand too.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::estimate::prepare::Samples;
use crate::model::{Finding, Model};

/// The classes whose response times are watched.
pub struct NoDelay(Vec<usize>);

pub fn propose(model: &Model, samples: &Samples) -> Option<NoDelay> {
    fitted_stations(model).next()?;
    let timed = (0..model.classes.len()).filter(|&class| samples.is_timed(class));
    Some(NoDelay(timed.collect())).filter(|timed| !timed.0.is_empty())
}

impl Explanation for NoDelay {
    fn odds(&self) -> f64 {
        priors::NO_DELAY_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        let stretch =
            |&class: &usize| Unknown::new(Target::UnloadedStretch(class), priors::NO_DELAY);
        self.0.iter().map(stretch).collect()
    }

    /// It is how things should be, so it is not news.
    fn findings(&self, _: &Model, _: &Mode) -> Vec<Finding> {
        Vec::new()
    }
}
