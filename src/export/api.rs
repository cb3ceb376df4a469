//! The JSON API, apart from HTTP: parameters in, a document or a refusal out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::report::Report;
use crate::forecast::{Analysis, Question, Refusal, Scenario, WhatIf};
use crate::input::{excerpt, suggestion};

/// The bounds on the work of one request.
const MOST_PARAMETERS: usize = 50;
const MOST_SYSTEMS: usize = 100;
const MOST_TIME: Duration = Duration::from_secs(3);

/// A system's report, with what is needed to answer other questions about it.
#[derive(Clone)]
pub struct Entry {
    pub report: Report,
    pub analysis: Option<Arc<Analysis>>,
    pub question: Arc<Question>,
}

#[derive(Debug)]
pub enum Error {
    BadRequest(String),
    NotFound(String),
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::BadRequest(excerpt(&refusal.0, 1000))
    }
}

/// A request to `/api/v1/forecast`.
#[derive(Default)]
pub struct Request {
    systems: Vec<String>,
    what_if: WhatIf,
}

impl Request {
    pub fn parse(parameters: &[(String, String)]) -> Result<Self, Error> {
        if parameters.len() > MOST_PARAMETERS {
            return Err(Error::BadRequest(format!(
                "a request may have at most {MOST_PARAMETERS} parameters"
            )));
        }
        let mut request = Self::default();
        let WhatIf { scenarios, changes } = &mut request.what_if;
        for (key, value) in parameters {
            match key.as_str() {
                "system" => request.systems.push(value.clone()),
                "users" => scenarios.push(Scenario::users(value)?),
                "load" => scenarios.push(Scenario::load(value)?),
                "rate" => scenarios.push(Scenario::rate(value)?),
                "set" => changes.push(value.parse()?),
                _ => {
                    let hint = suggestion(key, ["system", "users", "load", "rate", "set"]);
                    return Err(Error::BadRequest(format!(
                        "there is no parameter `{}`; {hint}",
                        excerpt(key, 80)
                    )));
                }
            }
        }
        Ok(request)
    }

    /// Solves models if the request asks anything new, so call it where blocking is allowed.
    pub fn answer(&self, entries: &[Entry]) -> Result<Vec<Report>, Error> {
        let names = || entries.iter().map(|entry| entry.report.name.as_str());
        if let Some(name) = self
            .systems
            .iter()
            .find(|wanted| !names().any(|name| name == *wanted))
        {
            let hint = suggestion(name, names().take(1000));
            return Err(Error::NotFound(format!(
                "there is no system `{}`; {hint}",
                excerpt(name, 200)
            )));
        }
        let wanted =
            |entry: &&Entry| self.systems.is_empty() || self.systems.contains(&entry.report.name);
        let entries: Vec<&Entry> = entries.iter().filter(wanted).collect();
        let mut reports: Vec<Report> = entries.iter().map(|entry| entry.report.clone()).collect();
        if self.what_if.scenarios.is_empty() && self.what_if.changes.is_empty() {
            return Ok(reports);
        }
        if entries.len() > MOST_SYSTEMS {
            return Err(Error::BadRequest(format!(
                "a what-if may cover at most {MOST_SYSTEMS} systems; name one with `system`"
            )));
        }
        let analyses: Vec<&Analysis> = entries
            .iter()
            .filter_map(|entry| entry.analysis.as_deref())
            .collect();
        self.what_if.check(&analyses)?;
        let deadline = Instant::now() + MOST_TIME;
        let mut refusals = Vec::new();
        for (entry, report) in entries.iter().zip(&mut reports) {
            if let Some(analysis) = &entry.analysis {
                let answer = analysis.answer(&Question {
                    deadline: Some(deadline),
                    ..self.what_if.question(&entry.question, analysis)
                });
                if let Err(refusal) = &answer {
                    // Running out of time is the request's fault, and must not read as a failed system.
                    if Instant::now() > deadline {
                        return Err(refusal.clone().into());
                    }
                    refusals.push(refusal.clone());
                }
                report.forecast = answer.map(Arc::new).map_err(|refusal| refusal.0);
            }
        }
        // A question that some system can answer is a fair one.
        match refusals.first() {
            Some(refusal) if refusals.len() == analyses.len() => Err(refusal.clone().into()),
            _ => Ok(reports),
        }
    }
}

/// `/api/v1/systems`: a line for each system, small enough for a fleet.
pub fn systems(entries: &[Entry]) -> Value {
    let line = |Entry { report, .. }: &Entry| {
        let forecast = report.forecast.as_ref().ok();
        let capacity = forecast.map(|forecast| &forecast.capacity);
        let own = forecast.and_then(|forecast| Some(forecast.replicated()?.1));
        json!({
            "name": report.name,
            "status": report.status(),
            "reason": report.reason(),
            "labels": report.labels,
            "last_success": report.last_success,
            "summary": forecast.map(|forecast| &forecast.summary),
            "bottleneck": capacity.map(|capacity| &capacity.bottleneck),
            "headroom": capacity.and_then(|capacity| capacity.headroom),
            "headroom_low": capacity.and_then(|capacity| capacity.headroom_low),
            "lower_bound": capacity.map(|capacity| capacity.lower_bound),
            "seconds_to_saturation": capacity.and_then(|capacity| capacity.seconds_to_saturation),
            "first_limit": capacity.and_then(|capacity| capacity.first_limit.as_ref()),
            "throughput": forecast.and_then(|forecast| forecast.today.throughput),
            "fullest_ratio": forecast.and_then(|forecast| forecast.fullest_ratio()),
            "replicas": own.and_then(|station| station.replicas),
            "replicas_now": own.and_then(|station| station.replicas_now),
            "needed_replicas": own.and_then(|station| station.needed_replicas),
        })
    };
    json!({"systems": entries.iter().map(line).collect::<Vec<Value>>()})
}
