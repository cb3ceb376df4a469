//! Reads one configured system, again and again.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::answers::Answers;
use super::assemble;
use super::fetcher::Fetcher;
use super::kubernetes::{self, Survey};
use super::queries::{self, Asker, Filter};
use super::runtime::{now, off_thread};
use super::{Error, LeftOut, Reading, counters, csv, prometheus, scrape};
use crate::config::{self, System};
use crate::input::excerpt;

#[derive(Clone)]
pub(super) enum Source {
    Prometheus(Arc<prometheus::Server>),
    Scrape(Arc<scrape::Scraper>),
    Csv(config::Csv),
}

/// It keeps the points that it has fetched, so use the same one for every refresh.
pub struct Reader {
    pub(super) system: System,
    pub(super) source: Option<Source>,
    pub(super) asker: Asker,
    /// For a cluster, in place of the `asker`.
    cluster: Fetcher,
    left_out: Vec<LeftOut>,
    share: Option<Filter>,
    /// The systems of the last read that the source answered.
    known: Vec<Known>,
}

/// A system's name and labels. A list takes a tenth of a map's memory.
type Known = (String, Vec<(String, String)>);

fn known(name: &str, labels: &BTreeMap<String, String>) -> Known {
    let mut labels = Vec::from_iter(labels.clone());
    labels.shrink_to_fit();
    (name.to_owned(), labels)
}

impl Reader {
    pub(super) fn new(system: System, source: Option<Source>) -> Self {
        Self {
            system,
            source,
            asker: Asker::default(),
            cluster: Fetcher::default(),
            left_out: Vec::new(),
            share: None,
            known: Vec::new(),
        }
    }

    /// Leaves out the systems whose names fail `wanted`, as a shard does.
    pub fn only(mut self, wanted: impl Fn(&str) -> bool + Send + Sync + 'static) -> Self {
        self.share = Some(Arc::new(wanted));
        self
    }

    /// The window that ends at `at`, in Unix seconds; by default now, or at a file's last row.
    ///
    /// There is one reading for each value of `for_each`. When the whole read fails, each system
    /// of the last good one gets the error; if there are none, the configured name does.
    pub async fn read(&mut self, at: Option<f64>) -> Vec<Reading> {
        self.read_each(at, |reading| reading).await
    }

    /// What `take` makes of each reading of [`read`](Self::read). It runs where it may block, and
    /// a fleet's readings are dropped as it goes.
    pub async fn read_each<T: Send + 'static>(
        &mut self,
        at: Option<f64>,
        take: impl Fn(Reading) -> T + Send + Sync + 'static,
    ) -> Vec<T> {
        let wanted = self.share.clone().unwrap_or_else(|| Arc::new(|_| true));
        if self.system.for_each.is_empty() && !wanted(&self.system.name) {
            return Vec::new();
        }
        let take = Arc::new(take);
        let own = Arc::clone(&take);
        let noting = move |reading: Reading| (known(&reading.name, &reading.labels), own(reading));
        match self.readings(at, wanted, noting).await {
            Ok(noted) => {
                let taken;
                (self.known, taken) = noted.into_iter().unzip();
                taken
            }
            Err(error) => self
                .all_failed(&self.placed(error))
                .into_iter()
                .map(&*take)
                .collect(),
        }
    }

    /// The workloads of a cluster that the last read made no system of.
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    async fn readings<T: Send + 'static>(
        &mut self,
        at: Option<f64>,
        wanted: Filter,
        take: impl Fn(Reading) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>, Error> {
        let system = self.system.clone();
        let (Some(settings), Some(Source::Prometheus(server))) = (&system.kubernetes, &self.source)
        else {
            let answers = self.answers(at).await?;
            return off_thread(move || {
                assemble::each_reading(&system, &answers, &*wanted, |it| {
                    take(counters::refuse(&system, it))
                })
            })
            .await;
        };
        let end = self.end(at);
        let survey = Survey::take(server, &mut self.cluster, &system, settings, end).await?;
        let sorted =
            off_thread(move || Ok(kubernetes::each_reading(&system, &survey, &*wanted, take)));
        let (readings, left_out) = sorted.await?;
        self.left_out = left_out;
        if readings.is_empty() && self.share.is_none() {
            let why = excerpt(&LeftOut::describe(&self.left_out).join(". "), 600);
            return Err(Error::Invalid(format!(
                "no workload can be forecast. {why}"
            )));
        }
        Ok(readings)
    }

    /// An outage is the source's, where a wrong query has its own name.
    fn placed(&self, error: Error) -> Error {
        match error {
            Error::Unavailable(_) => error.at(format_args!("source `{}`", self.system.source)),
            Error::Invalid(_) => error,
        }
    }

    fn all_failed(&self, error: &Error) -> Vec<Reading> {
        let own = [known(&self.system.name, &self.system.labels)];
        let systems = match self.known.is_empty() {
            true => &own[..],
            false => &self.known,
        };
        let failed = |(name, labels): &Known| Reading {
            name: name.clone(),
            labels: labels.iter().cloned().collect(),
            observations: Err(error.clone()),
        };
        systems.iter().map(failed).collect()
    }

    pub(super) async fn answers(&mut self, at: Option<f64>) -> Result<Answers, Error> {
        let system = self.system.clone();
        match self.source.clone() {
            Some(Source::Prometheus(server)) => {
                let end = self.end(at);
                self.asker
                    .ask(&server, &system, end, self.share.as_ref())
                    .await
            }
            Some(Source::Scrape(scraper)) => {
                scraper.first_scrapes().await;
                off_thread(move || queries::evaluate(&scraper, &system, at.unwrap_or_else(now)))
                    .await
            }
            Some(Source::Csv(file)) => off_thread(move || csv::answers(&file, &system, at)).await,
            None => Err(Error::Invalid("it is not in the config".to_owned())),
        }
    }

    /// By default a little before now, since the newest point may lack some targets' samples.
    pub(super) fn end(&self, at: Option<f64>) -> f64 {
        at.unwrap_or_else(|| now() - self.system.step.min(60.0))
    }
}
