//! Runs each of a system's queries on its own, and says what came back and what looks wrong.

mod absence;
mod mistakes;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use super::answers::{Answer, Answers};
use super::assemble;
use super::grid::{Grid, millis};
use super::matrix::Matrix;
use super::reader::{Reader, Source};
use super::{Error, LeftOut, Reading, now, prometheus, scrape};
use crate::config::{Query, System, promql};

/// Scrapes that a `scrape` source gets, since it has no history to look at.
const TRIAL_SCRAPES: u32 = 4;

#[derive(Debug, Serialize)]
pub struct Inspection {
    pub name: String,
    pub signals: Vec<SignalReport>,
    /// Why the system, or some of those that `for_each` makes, could not be forecast.
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
    /// How many systems the answers make.
    pub systems: usize,
}

#[derive(Debug, Serialize)]
pub struct SignalReport {
    pub owner: String,
    pub signal: String,
    /// As it was run.
    pub query: String,
    pub series: usize,
    pub points: usize,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The signal may be absent.
    pub optional: bool,
    /// The source's refusal.
    pub error: Option<String>,
    /// Likely mistakes, each with its remedy.
    pub hints: Vec<String>,
}

/// The answers to a system's queries, with what was learnt on the way.
struct Trial {
    answers: Answers,
    hints: HashMap<Query, Vec<String>>,
}

impl Reader {
    /// Looks at the window that ends at `at`, by default now.
    pub async fn inspect(&mut self, at: Option<f64>) -> Inspection {
        let system = self.system.clone();
        let mut inspection = Inspection {
            name: system.name.clone(),
            signals: Vec::new(),
            errors: Vec::new(),
            warnings: Vec::new(),
            systems: 0,
        };
        if system.kubernetes.is_some() {
            let readings = self.read(at).await;
            inspection.review(&system, readings);
            inspection
                .warnings
                .extend(LeftOut::describe(self.left_out()));
            return inspection;
        }
        let trial = match self.source.clone() {
            Some(Source::Prometheus(server)) => self.try_queries(&server, at).await,
            Some(Source::Scrape(scraper)) => try_scraping(&scraper, &system).await,
            _ => self.answers(at).await.map(Trial::of),
        };
        match trial {
            Ok(trial) => inspection.fill(&system, trial),
            Err(error) => inspection.errors.push(error.to_string()),
        }
        inspection
    }

    async fn try_queries(
        &mut self,
        server: &prometheus::Server,
        at: Option<f64>,
    ) -> Result<Trial, Error> {
        let end = self.end(at);
        let plan = self.asker.plan(server, &self.system, end).await?;
        let (grid, rate_interval) = (plan.grid, plan.rate_interval);
        let mut trial = Trial::of(Answers::on(grid, rate_interval, HashMap::new()));
        for query in self.system.queries() {
            let text = plan.text(query, self.system.step, rate_interval);
            let outcome = server.range(&text, grid).await;
            let is_empty = outcome.iter().flat_map(Matrix::values).next().is_none();
            if outcome.is_ok() && !(is_empty && query.may_be_empty()) {
                let hints = absence::hints(server, &text, grid, is_empty).await?;
                trial.hints.insert(query.clone(), hints);
            }
            trial.record(query, text, outcome)?;
        }
        Ok(trial)
    }
}

async fn try_scraping(scraper: &Arc<scrape::Scraper>, system: &System) -> Result<Trial, Error> {
    let interval = scraper.settings.interval;
    let start = now();
    scraper.scrape_all().await;
    scraper.health()?;
    for _ in 1..TRIAL_SCRAPES {
        tokio::time::sleep(Duration::from_secs_f64(interval.min(1.0))).await;
        scraper.scrape_all().await;
    }
    let warnings = scraper.health()?;
    let end = now();
    let grid = Grid {
        first: millis(end),
        step: millis(system.step),
        len: 1,
    };
    let mut trial = Trial::of(Answers::on(grid, end - start, HashMap::new()));
    trial.answers.warnings = warnings;
    for query in system.queries() {
        let configured = query.filled(system.step, system.rate_interval(Some(interval)));
        let references = promql::references(&configured).into_iter();
        let short = references.filter_map(|each| mistakes::short_range(each.range?, interval));
        trial.hints.insert(query.clone(), short.take(1).collect());
        let text = query.filled(system.step, end - start);
        let matrix = scraper.evaluate(&text, grid);
        trial.record(query, text, matrix)?;
    }
    Ok(trial)
}

impl Trial {
    fn of(answers: Answers) -> Self {
        Self {
            answers,
            hints: HashMap::new(),
        }
    }

    /// Notes a query's outcome. Only a source that is down ends the trial.
    fn record(
        &mut self,
        query: &Query,
        text: String,
        outcome: Result<Matrix, Error>,
    ) -> Result<(), Error> {
        let matrix = match outcome {
            Ok(matrix) => Arc::new(matrix),
            Err(Error::Invalid(refusal)) => Arc::new(Matrix::refused(refusal)),
            Err(unavailable) => return Err(unavailable),
        };
        let answer = Answer { text, matrix };
        self.answers.by_query.insert(query.clone(), answer);
        Ok(())
    }
}

impl Inspection {
    /// The first reason why a forecast would fail for want of data.
    pub fn fault(&self) -> Option<String> {
        let in_signal = self.signals.iter().find_map(|each| {
            let is_missing = each.points == 0 && !each.optional;
            let what = each.error.as_deref().or(is_missing.then_some("no data"))?;
            Some(format!("{}: {}: {what}", each.owner, each.signal))
        });
        in_signal.or_else(|| self.errors.first().cloned())
    }

    fn fill(&mut self, system: &System, mut trial: Trial) {
        for query in system.queries() {
            let Some(answer) = trial.answers.by_query.get(query) else {
                continue;
            };
            let matrix = &*answer.matrix;
            let mut hints = trial.hints.remove(query).unwrap_or_default();
            hints.extend(mistakes::in_values(query, answer));
            let has_data = |series: &&Vec<f64>| series.iter().any(|value| !value.is_nan());
            self.signals.push(SignalReport {
                owner: query.owner.clone(),
                signal: query.measure.to_string(),
                query: answer.text.clone(),
                series: matrix.series.values().filter(has_data).count(),
                points: matrix.values().count(),
                min: matrix.values().reduce(f64::min),
                max: matrix.values().reduce(f64::max),
                optional: query.may_be_empty(),
                error: matrix.refusal.clone(),
                hints,
            });
        }
        if self.fault().is_none() {
            match assemble::readings(system, &trial.answers, &|_| true) {
                Ok(readings) => self.review(system, readings),
                Err(error) => self.errors.push(error.to_string()),
            }
        }
    }

    /// Finds what only shows once the signals are put together.
    fn review(&mut self, system: &System, readings: Vec<Reading>) {
        const MAX_LISTED: usize = 10;
        self.systems = readings.len();
        for reading in readings {
            let named = |text: String| match system.for_each.is_empty() {
                true => text,
                false => format!("{}: {text}", reading.name),
            };
            match reading.observations {
                Ok(observations) => {
                    let doubts = mistakes::between_signals(&observations).into_iter();
                    let said = observations
                        .warnings
                        .into_iter()
                        .chain(observations.missing);
                    for warning in doubts.map(named).chain(said) {
                        if !self.warnings.contains(&warning) && self.warnings.len() <= MAX_LISTED {
                            self.warnings.push(warning);
                        }
                    }
                }
                Err(error) => self.errors.push(named(error.to_string())),
            }
        }
        for list in [&mut self.errors, &mut self.warnings] {
            if list.len() > MAX_LISTED {
                list.truncate(MAX_LISTED);
                list.push("and more".to_owned());
            }
        }
    }
}
