//! Where observations come from: the Prometheus API, direct scraping, and CSV files.
//!
//! Each kind of source answers a query with a [`Matrix`](matrix::Matrix) on a shared time grid.
//! `assemble` turns one system's matrices into [`Observations`], the same way for all three.

mod assemble;
mod cache;
mod counters;
mod csv;
mod discover;
mod fetcher;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod grid;
mod histogram;
mod http;
mod inspect;
mod kubernetes;
mod load_test;
mod matrix;
mod outages;
mod prometheus;
mod queries;
mod reader;
mod scrape;
mod share;
mod spelling;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use discover::{Discovery, Found, discover};
pub use inspect::{Inspection, SignalReport};
pub use load_test::{read_load_test, with_users};
pub use reader::Reader;

use crate::config::{self, Config, System};
use crate::observations::Observations;

/// Why there are no observations. No message holds a secret.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The source did not answer. What it said before still stands.
    #[error("{0}")]
    Unavailable(String),
    /// The source answered, and the config or the data is wrong.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// Puts the place of the fault before the message.
    fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Unavailable(message) => Self::Unavailable(format!("{place}: {message}")),
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
        }
    }
}

impl From<crate::input::Error> for Error {
    fn from(error: crate::input::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}

/// What one read found for one system.
#[derive(Debug)]
pub struct Reading {
    /// The system's name, or `NAME/VALUE` under `for_each`.
    pub name: String,
    /// The system's own labels and those of `for_each`.
    pub labels: BTreeMap<String, String>,
    pub observations: Result<Observations, Error>,
}

/// A workload of a cluster that is not forecast.
#[derive(Clone, Debug, PartialEq)]
pub struct LeftOut {
    /// The name that its system would have.
    pub name: String,
    /// What it has, as in "no request metric".
    pub lacks: &'static str,
}

impl LeftOut {
    /// A sentence for each reason, with the workloads that it holds for.
    pub fn describe(all: &[Self]) -> Vec<String> {
        let mut by_reason: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for each in all {
            by_reason
                .entry(each.lacks)
                .or_default()
                .push(each.name.as_str());
        }
        let sentence =
            |(lacks, names): (_, Vec<_>)| format!("Left out, with {lacks}: {}", names.join(", "));
        by_reason.into_iter().map(sentence).collect()
    }
}

/// A config's sources, with what their readers share: connections, limits and scraped samples.
#[derive(Clone)]
pub struct Sources(BTreeMap<String, Source>);

#[derive(Clone)]
enum Source {
    Prometheus(Arc<prometheus::Server>),
    Scrape(Arc<scrape::Scraper>),
    Csv(config::Csv),
}

/// The samples of every `scrape` source, for the state folder.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ScrapedHistory(BTreeMap<String, scrape::Saved>);

impl Sources {
    /// Connects to nothing yet.
    pub fn new(config: &Config) -> Self {
        Self(BTreeMap::new()).reloaded(config)
    }

    /// The sources of a new config. Unchanged ones are shared with `self`, and scraped samples
    /// are carried over. Call [`start_scraping`](Self::start_scraping) on the result.
    pub fn reloaded(&self, config: &Config) -> Self {
        let source = |name: &String, settings: &config::Source| match (settings, self.0.get(name)) {
            (config::Source::Csv(file), _) => Source::Csv(file.clone()),
            (config::Source::Prometheus(new), Some(Source::Prometheus(old)))
                if old.settings == *new =>
            {
                Source::Prometheus(old.clone())
            }
            (config::Source::Prometheus(new), _) => {
                Source::Prometheus(Arc::new(prometheus::Server::new(new.clone())))
            }
            (config::Source::Scrape(new), old) => {
                let old = match old {
                    Some(Source::Scrape(old)) => Some(old),
                    _ => None,
                };
                let systems = config.systems.iter().filter(|each| each.source == *name);
                Source::Scrape(scrape::Scraper::succeeding(old, name, new, systems))
            }
        };
        let sources = config.sources.iter();
        Self(
            sources
                .map(|(name, settings)| (name.clone(), source(name, settings)))
                .collect(),
        )
    }

    /// A reader for one of the config's systems.
    pub fn reader(&self, system: &System) -> Reader {
        Reader::new(system.clone(), self.0.get(&system.source).cloned())
    }

    /// Whether a reader made before a reload reads `system` as a new one would, and so can stay.
    pub fn can_keep(&self, reader: &Reader, system: &System) -> bool {
        let same_source = match (self.0.get(&system.source), &reader.source) {
            (Some(Source::Prometheus(new)), Some(Source::Prometheus(old))) => Arc::ptr_eq(new, old),
            (Some(Source::Scrape(new)), Some(Source::Scrape(old))) => Arc::ptr_eq(new, old),
            (Some(Source::Csv(new)), Some(Source::Csv(old))) => new == old,
            _ => false,
        };
        same_source && reader.system == *system
    }

    /// What server each Prometheus source is, where it shows that.
    pub async fn identify(&self) -> BTreeMap<String, Option<String>> {
        let mut servers = BTreeMap::new();
        for (name, source) in &self.0 {
            if let Source::Prometheus(server) = source {
                servers.insert(name.clone(), server.identify().await);
            }
        }
        servers
    }

    /// Starts scraping on the current runtime, where that is not under way. A source is scraped
    /// until every `Sources` and `Reader` that holds it has been dropped.
    pub fn start_scraping(&self) {
        self.scrapers().for_each(|(_, scraper)| scraper.start());
    }

    /// A copy of the scraped samples.
    pub fn export_history(&self) -> ScrapedHistory {
        let saved = self
            .scrapers()
            .map(|(name, scraper)| (name.clone(), scraper.save()));
        ScrapedHistory(saved.collect())
    }

    /// Takes back saved samples, before scraping starts. Those that no query reads are dropped.
    pub fn import_history(&self, mut history: ScrapedHistory) {
        for (name, scraper) in self.scrapers() {
            if let Some(saved) = history.0.remove(name) {
                scraper.restore(saved);
            }
        }
    }

    fn scrapers(&self) -> impl Iterator<Item = (&String, &Arc<scrape::Scraper>)> {
        self.0.iter().filter_map(|(name, source)| match source {
            Source::Scrape(scraper) => Some((name, scraper)),
            _ => None,
        })
    }
}

/// Unix seconds.
pub fn now() -> f64 {
    jiff::Timestamp::now().as_duration().as_secs_f64()
}

/// Locks a mutex whose data stays usable even if a holder panicked.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs work that takes a while on a thread where it holds up no request.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let interrupted = |_| Error::Unavailable("the read was interrupted".to_owned());
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(interrupted)?
}
