//! Scrapes `/metrics` pages for a team with no Prometheus, and answers queries from the samples.

mod buffer;
mod evaluate;
pub mod exposition;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use reqwest::Method;
use tokio::time::MissedTickBehavior;

pub use buffer::Saved;
use buffer::{Buffer, Needs, UP};

use super::grid::{Grid, millis};
use super::matrix::{Labels, Matrix};
use super::outages::{self, UP_SHARE};
use super::runtime::{lock, now, off_thread};
use super::{Error, http};
use crate::config::promql::{self, Selector};
use crate::config::{self, System, Url};
use crate::input::promql_duration;

/// Bytes of one page, unpacked.
const MAX_PAGE: usize = 64 << 20;
const ACCEPT: &str = "text/plain;version=0.0.4";

pub struct Scraper {
    pub settings: config::Scrape,
    /// The source's name, which is each series' `job` unless the page gives one.
    job: String,
    targets: Vec<Target>,
    needs: Mutex<Arc<Needs>>,
    buffer: Mutex<Buffer>,
    started: AtomicBool,
}

struct Target {
    instance: String,
    client: http::Client,
    /// How its last scrape went, once there has been one.
    outcome: Mutex<Option<Result<(), String>>>,
}

impl Scraper {
    /// A scraper for `systems` that carries on from `old`: the same one, if its settings hold.
    pub fn succeeding<'a>(
        old: Option<&Arc<Self>>,
        name: &str,
        settings: &config::Scrape,
        systems: impl Iterator<Item = &'a System>,
    ) -> Arc<Self> {
        let needs = Arc::new(Needs::of(systems, settings.interval));
        if let Some(old) = old.filter(|old| old.settings == *settings) {
            *lock(&old.needs) = needs;
            return old.clone();
        }
        let target = |url: &Url| Target {
            instance: instance(url, &settings.targets),
            client: http::Client::new(url.clone(), settings.http.clone()),
            outcome: Mutex::default(),
        };
        let scraper = Self {
            settings: settings.clone(),
            job: name.to_owned(),
            targets: settings.targets.iter().map(target).collect(),
            needs: Mutex::new(needs),
            buffer: Mutex::default(),
            started: AtomicBool::new(false),
        };
        if let Some(old) = old {
            scraper.restore(old.save());
        }
        Arc::new(scraper)
    }

    /// Scrapes each target on a task of its own, until the scraper is dropped.
    pub fn start(self: &Arc<Self>) {
        if !self.started.swap(true, Ordering::Relaxed) {
            let interval = Duration::from_secs_f64(self.settings.interval);
            for target in 0..self.targets.len() {
                tokio::spawn(keep_scraping(Arc::downgrade(self), target, interval));
            }
        }
    }

    /// Scrapes every target now.
    pub async fn scrape_all(self: &Arc<Self>) {
        let scrapes = (0..self.targets.len()).map(|target| self.scrape(target));
        futures_util::future::join_all(scrapes).await;
    }

    async fn scrape(self: &Arc<Self>, target: usize) {
        let time = millis(now());
        let page = self.targets[target].page().await;
        let scraper = self.clone();
        // Only a runtime that is shutting down interrupts this.
        let _ = off_thread(move || {
            scraper.record(target, time, page);
            Ok(())
        })
        .await;
    }

    fn record(&self, index: usize, time: i64, page: Result<String, String>) {
        let (target, url) = (&self.targets[index], &self.settings.targets[index]);
        let needs = lock(&self.needs).clone();
        let samples = page.and_then(|page| {
            let samples = exposition::parse(&page, |name| needs.reads_metric(name));
            samples.map_err(|error| format!("{url} is not a /metrics page: {error}"))
        });
        let mut outcome = samples.as_ref().map(drop).map_err(String::clone);
        let up = Labels::default().with("__name__", UP);
        let up = (up, f64::from(u8::from(outcome.is_ok())));
        let samples = samples.unwrap_or_default().into_iter().chain([up]);
        let samples = samples.map(|(labels, value)| (self.identified(labels, target), value));
        let samples = samples.filter(|(labels, _)| needs.reads(labels)).collect();
        let stored = lock(&self.buffer).append(&target.instance, time, samples, &needs);
        outcome = outcome.and(stored.map_err(|error| format!("{url}: {error}")));
        *lock(&target.outcome) = Some(outcome);
    }

    /// Adds the labels that Prometheus would.
    fn identified(&self, mut labels: Labels, target: &Target) -> Labels {
        let own = labels.get("instance").to_owned();
        if !own.is_empty() {
            labels = labels.with("exported_instance", &own);
        }
        if labels.get("job").is_empty() {
            labels = labels.with("job", &self.job);
        }
        labels.with("instance", &target.instance)
    }

    /// Waits for each target's first scrape, so that restored samples do not pass for fresh ones.
    pub async fn first_scrapes(&self) {
        let untried = || {
            self.targets
                .iter()
                .any(|each| lock(&each.outcome).is_none())
        };
        while self.started.load(Ordering::Relaxed) && untried() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Warnings about targets that are down, or an error if none is up.
    pub fn health(&self) -> Result<Vec<String>, Error> {
        let outcomes = self.targets.iter().map(|each| lock(&each.outcome).clone());
        let faults: Vec<_> = outcomes.filter_map(|outcome| outcome?.err()).collect();
        if faults.len() == self.targets.len() {
            return Err(Error::Unavailable(faults[..faults.len().min(3)].join("; ")));
        }
        let warning =
            |fault| format!("a target is down, so the steps that need it are left out: {fault}");
        let mut warnings: Vec<_> = faults.iter().take(3).map(warning).collect();
        warnings.extend(lock(&self.buffer).warning());
        Ok(warnings)
    }

    /// The steps of `grid` that have a whole rate window of samples behind them.
    pub fn covered(&self, grid: Grid, averaged_over: f64) -> Result<Grid, Error> {
        let oldest = lock(&self.buffer).oldest();
        let reach = millis(averaged_over - self.settings.interval);
        let whole = |step: &usize| oldest.is_some_and(|time| grid.time(*step) - reach >= time);
        match (0..grid.len).find(whole) {
            Some(first) => Ok(grid.part(first..grid.len)),
            None if self.started.load(Ordering::Relaxed) => Err(Error::Unavailable(format!(
                "still collecting samples; the first step needs {} of them",
                promql_duration(averaged_over)
            ))),
            None => Err(Error::Unavailable(
                "a `scrape` source has no history until `loadcast run` has collected some"
                    .to_owned(),
            )),
        }
    }

    /// Answers a query whose variables are filled in, with gaps where a target of it was down.
    pub fn evaluate(&self, query: &str, grid: Grid) -> Result<Matrix, Error> {
        let expression = promql::compile(query)?;
        let buffer = lock(&self.buffer);
        let mut matrix = evaluate::matrix(&expression, &buffer, grid)?;
        let is_about_up = |selector: &Selector| selector.0.iter().any(|it| it.value == UP);
        for (selector, range) in expression.selectors() {
            if self.targets.len() == 1 || is_about_up(selector) {
                continue;
            }
            let range = promql_duration(range.max(2.0 * self.settings.interval));
            let down = promql::compile(&format!("avg_over_time({UP}[{range}]) < {UP_SHARE}"))?;
            for (target, down) in evaluate::matrix(&down, &buffer, grid)?.series {
                let steps: Vec<_> = (0..grid.len).filter(|step| !down[*step].is_nan()).collect();
                let sources = (!steps.is_empty()).then(|| buffer.select(selector));
                for (source, _) in sources.into_iter().flatten() {
                    if source.get("instance") == target.get("instance") {
                        outages::blank(&mut matrix, source, &steps);
                    }
                }
            }
        }
        Ok(matrix)
    }

    pub fn save(&self) -> Saved {
        lock(&self.buffer).save()
    }

    pub fn restore(&self, saved: Saved) {
        let needs = lock(&self.needs).clone();
        let time = millis(now());
        let mut buffer = Buffer::restored(saved, &needs, time);
        buffer.end_all_but(time, |instance| {
            self.targets.iter().any(|each| each.instance == instance)
        });
        *lock(&self.buffer) = buffer;
    }
}

async fn keep_scraping(scraper: Weak<Scraper>, target: usize, interval: Duration) {
    let mut ticks = tokio::time::interval(interval);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        ticks.tick().await;
        match scraper.upgrade() {
            Some(scraper) => scraper.scrape(target).await,
            None => return,
        }
    }
}

impl Target {
    async fn page(&self) -> Result<String, String> {
        let sent = self.client.send(Method::GET, "", ACCEPT, &[]).await;
        let mut response = sent.map_err(|fault| fault.message)?;
        if !response.status().is_success() {
            let body = response.start().await;
            return Err(response.unexpected(&body));
        }
        let mut page = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|fault| fault.message)? {
            page.extend(chunk.as_ref());
            if page.len() > MAX_PAGE {
                let (instance, limit) = (&self.instance, MAX_PAGE >> 20);
                return Err(format!(
                    "{instance} sends more than the limit of {limit} MiB"
                ));
            }
        }
        if page.trim_ascii_start().starts_with(b"<") {
            return Err(response.unexpected(&page));
        }
        Ok(String::from_utf8_lossy(&page).into_owned())
    }
}

/// `host:port`, and its place in the list if another target shares them.
fn instance(url: &Url, all: &[Url]) -> String {
    let address = |url: &Url| {
        let url = url.reveal();
        let port = url.port_or_known_default().unwrap_or_default();
        format!("{}:{port}", url.host_str().unwrap_or_default())
    };
    let earlier = all.iter().take_while(|other| *other != url);
    match earlier
        .filter(|other| address(other) == address(url))
        .count()
    {
        0 => address(url),
        twins => format!("{}#{}", address(url), twins + 1),
    }
}
