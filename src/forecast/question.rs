//! What is asked of a model: scenarios, an objective, and changes to try.

use std::time::Instant;

use super::change::Change;
use super::report::Objective;
use super::scenario::Scenario;
use crate::queueing::Method;

/// Everything that a forecast depends on, besides the history.
#[derive(Clone, Debug, Default)]
pub struct Question {
    pub method: Method,
    pub objective: Objective,
    /// With none, a few multiples of today's load are forecast.
    pub scenarios: Vec<Scenario>,
    pub changes: Vec<Change>,
    /// Lets `auto` approximate sooner, for fleets and for callers that must not wait.
    pub quick: bool,
    /// When to give up, for questions that come over the network.
    pub deadline: Option<Instant>,
}
