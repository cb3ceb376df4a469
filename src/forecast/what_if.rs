//! What one caller wants to try, laid over what the config asks.

use super::analysis::Analysis;
use super::change::Change;
use super::question::Question;
use super::refusal::Refusal;
use super::scenario::Scenario;
use crate::model::Model;

#[derive(Clone, Debug, Default)]
pub struct WhatIf {
    /// If any, they replace the config's.
    pub scenarios: Vec<Scenario>,
    pub changes: Vec<Change>,
}

impl WhatIf {
    /// Refuses a change that none of the models knows. One that only some know is left to those.
    pub fn check(&self, analyses: &[&Analysis]) -> Result<(), Refusal> {
        let models: Vec<&Model> = analyses.iter().filter_map(|own| own.model()).collect();
        match (&self.changes[..], analyses) {
            ([], _) | (_, []) => Ok(()),
            _ if models.is_empty() => Err(Refusal(
                "`set` changes a station or a class, and there are only resources".to_owned(),
            )),
            (changes, _) => changes.iter().try_for_each(|change| change.check(&models)),
        }
    }

    /// The `configured` question, as it is to be put to `analysis`.
    pub fn question(&self, configured: &Question, analysis: &Analysis) -> Question {
        let mut question = configured.clone();
        if !self.scenarios.is_empty() {
            question.scenarios.clone_from(&self.scenarios);
        }
        question.changes = self
            .changes
            .iter()
            .filter(|change| analysis.model().is_some_and(|model| change.concerns(model)))
            .cloned()
            .collect();
        question
    }
}
