//! Reads one configured system, again and again.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use futures_util::future::try_join_all;

use super::assemble::{self, Answer, Answers, Trend};
use super::cache::Cache;
use super::grid::Grid;
use super::matrix::Matrix;
use super::{Error, Reading, Source, csv, now, off_thread, prometheus, scrape};
use crate::config::{Query, System, promql};

/// Seconds for which a measured scrape interval is trusted.
const REMEASURE_AFTER: f64 = 3600.0;

type Filter = Arc<dyn Fn(&str) -> bool + Send + Sync>;

/// It keeps the points that it has fetched, so use the same one for every refresh.
pub struct Reader {
    pub(super) system: System,
    pub(super) source: Option<Source>,
    wanted: Filter,
    /// One for each of the system's queries.
    window: Vec<Cache>,
    /// One for each of its trend queries.
    trend: Vec<Cache>,
    /// When it was measured, and what it was.
    scrape_interval: Option<(f64, f64)>,
    /// The names and labels of the last read that the source answered.
    known: Vec<(String, BTreeMap<String, String>)>,
}

impl Reader {
    pub(super) fn new(system: System, source: Option<Source>) -> Self {
        Self {
            window: system.queries().map(|_| Cache::default()).collect(),
            trend: system.trend_queries().map(|_| Cache::default()).collect(),
            system,
            source,
            wanted: Arc::new(|_| true),
            scrape_interval: None,
            known: Vec::new(),
        }
    }

    /// Leaves out the systems whose names fail `wanted`, as a shard does.
    pub fn only(mut self, wanted: impl Fn(&str) -> bool + Send + Sync + 'static) -> Self {
        self.wanted = Arc::new(wanted);
        self
    }

    /// The window that ends at `at`, in Unix seconds; by default now, or at a file's last row.
    ///
    /// There is one reading for each value of `for_each`. When the whole read fails, each system
    /// of the last good one gets the error; if there are none, the configured name does.
    pub async fn read(&mut self, at: Option<f64>) -> Vec<Reading> {
        if self.system.for_each.is_empty() && !(self.wanted)(&self.system.name) {
            return Vec::new();
        }
        let (system, wanted) = (self.system.clone(), self.wanted.clone());
        let readings = match self.answers(at).await {
            Ok(answers) => {
                off_thread(move || {
                    let readings = assemble::readings(&system, &answers, &*wanted)?.into_iter();
                    Ok(readings
                        .map(|reading| super::counters::refuse(&system, reading))
                        .collect::<Vec<_>>())
                })
                .await
            }
            Err(error) => Err(error),
        };
        match readings {
            Ok(readings) => {
                let identity = |each: &Reading| (each.name.clone(), each.labels.clone());
                self.known = readings.iter().map(identity).collect();
                readings
            }
            Err(error) => self.all_failed(&error),
        }
    }

    fn all_failed(&self, error: &Error) -> Vec<Reading> {
        let own = [(self.system.name.clone(), self.system.labels.clone())];
        let systems = match self.known.is_empty() {
            true => &own[..],
            false => &self.known,
        };
        let failed = |(name, labels): &(String, _)| Reading {
            name: name.clone(),
            labels: BTreeMap::clone(labels),
            observations: Err(error.clone()),
        };
        systems.iter().map(failed).collect()
    }

    pub(super) async fn answers(&mut self, at: Option<f64>) -> Result<Answers, Error> {
        let system = self.system.clone();
        let place = format!("source `{}`", system.source);
        let answers = match self.source.clone() {
            Some(Source::Prometheus(server)) => self.ask(&server, at).await,
            Some(Source::Scrape(scraper)) => {
                scraper.first_scrapes().await;
                off_thread(move || evaluate(&scraper, &system, at)).await
            }
            Some(Source::Csv(file)) => off_thread(move || csv::answers(&file, &system, at)).await,
            None => Err(Error::Invalid("it is not in the config".to_owned())),
        };
        answers.map_err(|error| match error {
            Error::Unavailable(_) => error.at(place),
            Error::Invalid(_) => error,
        })
    }

    async fn ask(
        &mut self,
        server: &prometheus::Server,
        at: Option<f64>,
    ) -> Result<Answers, Error> {
        let end = self.end(at);
        let (grid, rate_interval) = self.plan(server, Some(end)).await?;
        let system = &self.system;
        let queries = system.queries().zip(&mut self.window);
        let fetches = queries.map(|(query, cache)| async move {
            let text = query.filled(system.step, rate_interval);
            let matrix = cache.refresh(server, &text, grid).await;
            Ok::<_, Error>((query.clone(), answer(query, text, matrix)?))
        });
        let by_query = try_join_all(fetches).await?.into_iter().collect();
        let mut answers = Answers::on(grid, rate_interval, by_query);

        let Some(trend) = system.trend else {
            return Ok(answers);
        };
        let grid = Grid::ending(end, trend.window, trend.step);
        let averaged_over = rate_interval.max(trend.step);
        let queries = system.trend_queries().zip(&mut self.trend);
        let fetches = queries.map(|(query, cache)| async move {
            let text = query.filled(trend.step, averaged_over);
            let matrix = match cache.fetched(&text, grid) {
                Some(matrix) => Ok(matrix),
                None => cache.refresh(server, &text, grid).await,
            };
            Ok::<_, Error>((query.clone(), answer(query, text, matrix)?.matrix))
        });
        match try_join_all(fetches).await {
            Ok(found) => {
                answers.trend = Some(Trend::on(grid, averaged_over, found.into_iter().collect()));
            }
            Err(error) => answers.warnings.push(format!(
                "growth is not forecast, since the `trend` history could not be read: {error}"
            )),
        }
        Ok(answers)
    }

    /// By default a little before now, since the newest point may lack some targets' samples.
    fn end(&self, at: Option<f64>) -> f64 {
        at.unwrap_or_else(|| now() - self.system.step.min(60.0))
    }

    /// The window's grid, and what fills `$rate_interval`.
    pub(super) async fn plan(
        &mut self,
        server: &prometheus::Server,
        at: Option<f64>,
    ) -> Result<(Grid, f64), Error> {
        let end = self.end(at);
        let scrape_interval = self.scrape_interval(server, end).await?;
        let grid = Grid::ending(end, self.system.window, self.system.step);
        Ok((grid, self.system.rate_interval(scrape_interval)))
    }

    /// The longest scrape interval behind `$rate_interval`, where that is left to its default.
    async fn scrape_interval(
        &mut self,
        server: &prometheus::Server,
        end: f64,
    ) -> Result<Option<f64>, Error> {
        if self.system.rate_interval.is_some() || server.settings.scrape_interval.is_some() {
            return Ok(server.settings.scrape_interval);
        }
        let stale = |(when, _): (f64, f64)| (end - when).abs() > REMEASURE_AFTER;
        if self.scrape_interval.is_none_or(stale) {
            let mut selectors: Vec<_> = self
                .system
                .queries()
                .filter(|query| query.filled(1.0, 1.0) != query.filled(1.0, 2.0))
                .filter_map(|query| ranged_selector(&query.filled(60.0, 60.0)))
                .collect();
            selectors.sort();
            selectors.dedup();
            for selector in selectors {
                if let Some(interval) = server.scrape_interval(&selector, end).await? {
                    let so_far = self.scrape_interval.filter(|(when, _)| *when == end);
                    let longest = so_far.map_or(interval, |(_, other)| interval.max(other));
                    self.scrape_interval = Some((end, longest));
                }
            }
        }
        Ok(self.scrape_interval.map(|(_, interval)| interval))
    }
}

/// The first selector that a query reads over a range.
fn ranged_selector(query: &str) -> Option<String> {
    let mut references = promql::references(query).into_iter();
    Some(references.find(|each| each.range.is_some())?.selector)
}

/// Names the query in an error that is its fault. An optional query may be refused, as by a
/// server too old for native histograms.
fn answer(
    query: &Query,
    text: String,
    matrix: Result<Arc<Matrix>, Error>,
) -> Result<Answer, Error> {
    let mut answer = Answer {
        text,
        matrix: Arc::default(),
    };
    match matrix {
        Ok(matrix) => answer.matrix = matrix,
        Err(Error::Invalid(_)) if query.optional => {}
        Err(Error::Invalid(message)) => {
            return Err(answer.fault(query, format_args!("failed: {message}")));
        }
        Err(unavailable) => return Err(unavailable),
    }
    Ok(answer)
}

fn evaluate(scraper: &scrape::Scraper, system: &System, at: Option<f64>) -> Result<Answers, Error> {
    let warnings = scraper.health()?;
    let end = at.unwrap_or_else(now);
    let rate_interval = system.rate_interval(Some(scraper.settings.interval));
    let grid = scraper.covered(Grid::ending(end, system.window, system.step), rate_interval)?;
    let mut by_query = HashMap::new();
    for query in system.queries() {
        let text = query.filled(system.step, rate_interval);
        let matrix = scraper.evaluate(&text, grid).map(Arc::new);
        by_query.insert(query.clone(), answer(query, text, matrix)?);
    }
    let mut answers = Answers::on(grid, rate_interval, by_query);
    answers.warnings = warnings;
    answers.trend = system.trend.and_then(|trend| {
        let averaged_over = rate_interval.max(trend.step);
        let grid = Grid::ending(end, trend.window, trend.step);
        let grid = scraper.covered(grid, averaged_over).ok()?;
        let found = system.trend_queries().map(|query| {
            let matrix = scraper.evaluate(&query.filled(trend.step, averaged_over), grid);
            Some((query.clone(), Arc::new(matrix.ok()?)))
        });
        Some(Trend::on(
            grid,
            averaged_over,
            found.collect::<Option<_>>()?,
        ))
    });
    Ok(answers)
}
