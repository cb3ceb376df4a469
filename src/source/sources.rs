//! All of a config's sources.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::reader::{Reader, Source};
use super::{prometheus, scrape};
use crate::config::{self, Config, System};

/// A config's sources, with what their readers share: connections, limits and scraped samples.
#[derive(Clone)]
pub struct Sources(pub(super) BTreeMap<String, Source>);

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
