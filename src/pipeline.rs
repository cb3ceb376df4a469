//! Joins the stages for one system: its config asks the question, and its reading gives the analysis.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::config::{System, Users};
use crate::forecast::{Analysis, Forecast, Objective, Question, Scenario};
use crate::observations::Observations;
use crate::source;

/// What the config asks of a system.
pub fn question(system: &System) -> Question {
    let asked = &system.forecast;
    let users = asked.users.iter().map(|users| match users {
        Users::Total(users) => Scenario::Users(*users),
        Users::ByClass(shares) => Scenario::UsersByClass(shares.clone()),
    });
    let horizons = asked.horizons.iter().map(|horizon| Scenario::Horizon {
        text: horizon.text.clone(),
        seconds: horizon.seconds,
    });
    Question {
        method: system.method,
        objective: Objective {
            response_time: system.objective.response_time,
            percentile: system.objective.percentile,
            utilization: system.objective.utilization,
            spare_replicas: system.objective.spare_replicas,
        },
        scenarios: users
            .chain(asked.load.iter().copied().map(Scenario::Load))
            .chain(asked.rate.iter().copied().map(Scenario::Rate))
            .chain(horizons)
            .collect(),
        quick: !system.for_each.is_empty(),
        ..Question::default()
    }
}

/// Fits what a source gave. Its error and an unfit history alike become the system's reason.
pub fn fit(
    observations: Result<Observations, source::Error>,
    previous: Option<&Analysis>,
) -> Result<Analysis, String> {
    let observations = observations.map_err(|error| error.to_string())?;
    contained(|| Analysis::from_history(&observations, previous).map_err(|unfit| unfit.to_string()))
}

pub fn answer(analysis: &Analysis, question: &Question) -> Result<Forecast, String> {
    contained(|| analysis.answer(question).map_err(|refusal| refusal.0))
}

/// Keeps a bug that one system's data set off from taking the other systems with it.
fn contained<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let bug = || {
        Err("loadcast hit a bug on this system's data; please report it, with the log".to_owned())
    };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| bug())
}
