//! A client of the Prometheus HTTP API that goes easy on the server.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use reqwest::Method;
use tokio::sync::Semaphore;
use tokio::time::Instant;

use super::answer::{self, Decoder, Envelope, Series};
use super::dialect::{self, DIALECTS, Dialect, Sign};
use super::failure::Failure;
use super::points;
use crate::config::{self, promql};
use crate::input::excerpt;
use crate::source::Error;
use crate::source::grid::{Grid, seconds};
use crate::source::http::{self, Response};
use crate::source::matrix::Matrix;
use crate::source::runtime::lock;
use crate::stats;

const JSON: &str = "application/json";
/// Steps in one request. Servers refuse more than 11,000.
const MAX_STEPS: usize = 10_000;
const ATTEMPTS: u32 = 4;
/// Seconds before the first retry. Each later one waits twice as long.
const BACKOFF: f64 = 0.25;
/// The longest `Retry-After` that a read waits out. After a longer one, reads fail until it ends.
const MAX_WAIT: Duration = Duration::from_secs(30);
const MAX_RETRY_AFTER: f64 = 900.0;
/// How often a range is halved for a server that timed out. Each try costs it a whole timeout.
const MAX_HALVINGS_ON_TIMEOUT: u32 = 2;
/// Instant queries that are run for their first few series stop keeping them here.
const MAX_INSTANT_SERIES: usize = 10_000;

pub struct Server {
    pub settings: config::Prometheus,
    client: http::Client,
    slots: Semaphore,
    /// No request is sent before this, since the server asked for a pause.
    paused_until: Mutex<Option<Instant>>,
    /// Some gateways allow GET alone.
    refuses_post: AtomicBool,
    /// It has refused a field that is not in Prometheus's API.
    refuses_fields: AtomicBool,
    /// For each query of [`had`](Self::had) and its span, when it was asked and what came of it.
    probes: tokio::sync::Mutex<HashMap<Probe, (f64, bool)>>,
}

/// A range query, and the data that it may be answered from.
pub struct Question {
    pub text: String,
    /// As Thanos names it.
    pub resolution: &'static str,
}

impl Question {
    pub fn new(query: &str, grid: Grid) -> Self {
        let step = seconds(grid.step);
        let ranges = promql::references(query).into_iter();
        let shortest = ranges
            .map(|each| each.range.unwrap_or(step))
            .reduce(f64::min);
        Self {
            text: query.to_owned(),
            resolution: dialect::coarsest_resolution(shortest.unwrap_or(0.0)),
        }
    }
}

type Probe = (String, u64);

/// Takes each series of an answer as it arrives.
type Sink<'a> = &'a mut (dyn FnMut(Series) -> Result<(), Error> + Send);

impl Server {
    pub fn new(settings: config::Prometheus) -> Self {
        Self {
            client: http::Client::new(settings.url.clone(), settings.http.clone()),
            slots: Semaphore::new(settings.max_concurrency),
            paused_until: Mutex::default(),
            refuses_post: AtomicBool::new(false),
            refuses_fields: AtomicBool::new(false),
            probes: Default::default(),
            settings,
        }
    }

    /// The answer to `query` at every step of `grid`.
    pub async fn range(&self, query: &str, grid: Grid) -> Result<Matrix, Error> {
        let mut matrix = Matrix::default();
        self.fill(
            &mut matrix,
            &Question::new(query, grid),
            grid,
            &mut 0,
            MAX_STEPS,
        )
        .await?;
        Ok(matrix)
    }

    /// Writes the answer into `matrix`, at most `size` steps a request. It starts at
    /// step `next` of `grid`, and moves that past each part that came without a warning.
    pub async fn fill(
        &self,
        matrix: &mut Matrix,
        question: &Question,
        grid: Grid,
        next: &mut usize,
        size: usize,
    ) -> Result<(), Error> {
        let (mut first, mut size, mut timeouts) = (*next, size.clamp(1, MAX_STEPS), 0);
        while first < grid.len {
            let part = grid.part(first..grid.len.min(first + size));
            let fields = vec![
                ("start", seconds(part.first).to_string()),
                ("end", seconds(part.last()).to_string()),
                ("step", seconds(part.step).to_string()),
            ];
            let mut sink = |series| points::insert(matrix, series, grid);
            match self
                .request("api/v1/query_range", question, fields, &mut sink)
                .await
            {
                Ok(envelope) => {
                    merge(&mut matrix.warnings, envelope.warnings);
                    merge(&mut matrix.notes, envelope.infos);
                    first += part.len;
                    if matrix.warnings.is_empty() {
                        *next = first;
                    }
                }
                Err(Failure::TooLarge(_)) if part.len > 1 => size = part.len / 2,
                Err(Failure::TooSlow(_)) if part.len > 1 && timeouts < MAX_HALVINGS_ON_TIMEOUT => {
                    tokio::time::sleep(backoff(timeouts)).await;
                    (size, timeouts) = (part.len / 2, timeouts + 1);
                }
                Err(failure) => return Err(failure.into()),
            }
        }
        if question.text.contains("rate(") || question.text.contains("increase(") {
            points::drop_false_zeros(matrix);
        }
        Ok(())
    }

    /// The answer to an instant query at a Unix time.
    pub async fn instant(&self, query: &str, at: f64) -> Result<Vec<Series>, Error> {
        Ok(self.try_instant(query, at).await?)
    }

    /// Whether an instant query has an answer. One that the server cannot run has none.
    pub async fn has(&self, query: &str, at: f64) -> Result<bool, Error> {
        match self.try_instant(query, at).await {
            Ok(series) => Ok(!series.is_empty()),
            // Only what is there can be too much.
            Err(Failure::TooLarge(_)) => Ok(true),
            Err(Failure::Method(_) | Failure::Final(Error::Invalid(_))) => Ok(false),
            Err(failure) => Err(failure.into()),
        }
    }

    /// As [`has`](Self::has), at any time of a window in Unix seconds, for what seldom changes.
    pub async fn had(&self, query: &str, window: &Range<f64>) -> Result<bool, Error> {
        const ASK_AGAIN_AFTER: f64 = 600.0;
        /// Over a day that makes steps of five minutes, for which a selector repeats its last sample.
        const STEPS: f64 = 288.0;
        let (at, span) = (window.end, window.end - window.start);
        let key = (query.to_owned(), span.round() as u64);
        let mut probes = self.probes.lock().await;
        match probes.get(&key) {
            Some(&(when, had)) if had || (at - when).abs() < ASK_AGAIN_AFTER => return Ok(had),
            _ => {}
        }
        let mut had = self.has(query, at).await?;
        if !had && span > 0.0 {
            // A load test's series end with it. The first query has shown that the server is up.
            let earlier = self
                .range(query, Grid::ending(at, span, span / STEPS))
                .await;
            had = earlier.is_ok_and(|matrix| matrix.values().next().is_some());
        }
        probes.insert(key, (at, had));
        Ok(had)
    }

    async fn try_instant(&self, query: &str, at: f64) -> Result<Vec<Series>, Failure> {
        let mut found = std::collections::BTreeMap::new();
        let mut sink = |series: Series| {
            if found.len() < MAX_INSTANT_SERIES {
                found.insert(series.metric.clone(), series);
            }
            Ok(())
        };
        let fields = vec![("time", format!("{at:.3}"))];
        let question = Question {
            text: query.to_owned(),
            resolution: dialect::coarsest_resolution(0.0),
        };
        self.request("api/v1/query", &question, fields, &mut sink)
            .await?;
        Ok(found.into_values().collect())
    }

    /// The median seconds between the samples of one series of `selector`, shortly before `at`.
    pub async fn scrape_interval(&self, selector: &str, at: f64) -> Result<Option<f64>, Error> {
        let first = async |query: String| match self.try_instant(&query, at).await {
            Ok(series) => Ok(series.into_iter().next()),
            // What is wrong with the selector or the address, the query itself will report.
            Err(
                Failure::Refused(_)
                | Failure::Method(_)
                | Failure::TooLarge(_)
                | Failure::Final(Error::Invalid(_)),
            ) => Ok(None),
            Err(failure) => Err(Error::from(failure)),
        };
        let Some(one) = first(format!("topk(1, {selector})")).await? else {
            return Ok(None);
        };
        let Some(raw) = first(format!("{}[20m]", one.metric.selector())).await? else {
            return Ok(None);
        };
        let times: Vec<_> = raw.times().collect();
        let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
        // Scrapes jitter by milliseconds, which must not change the queries' text.
        let rounded = |gap: f64| match gap {
            ..2.0 => (gap * 20.0).round() / 20.0,
            _ => gap.round(),
        };
        let median = stats::median(gaps).map(rounded);
        Ok(median.filter(|gap| (0.01..=1200.0).contains(gap)))
    }

    /// The server's name and version, if it shows them.
    pub async fn identify(&self) -> Option<String> {
        if let Some(dialect) = dialect::by_address(&self.settings.url) {
            return Some(dialect.name.to_owned());
        }
        let build = self.page(dialect::BUILD_INFO).await;
        for dialect in &DIALECTS {
            let is_it = match dialect.sign {
                // Only Google's refuses fields, and its proxy hides its address.
                Sign::Address(_) => self.refuses_fields.load(Ordering::Relaxed),
                Sign::Page(dialect::BUILD_INFO, text) => build.contains(text),
                Sign::Page(path, text) => self.page(path).await.contains(text),
            };
            if is_it {
                let build: serde_json::Value = serde_json::from_str(&build).unwrap_or_default();
                // A bare version is the one of Prometheus that the server imitates.
                let version = build["data"]["version"].as_str();
                return Some(
                    match version.filter(|_| build["data"]["revision"].is_string()) {
                        Some(version) => format!("{} {}", dialect.name, excerpt(version, 40)),
                        None => dialect.name.to_owned(),
                    },
                );
            }
        }
        None
    }

    /// The start of a page, or nothing.
    async fn page(&self, path: &str) -> String {
        match self.client.send(Method::GET, path, JSON, &[]).await {
            Ok(mut response) if response.status().is_success() => {
                String::from_utf8_lossy(&response.start().await).into_owned()
            }
            _ => String::new(),
        }
    }

    /// The fields beyond Prometheus's API. A server that its address does not give away gets those
    /// of every dialect until it objects, since a gateway may hide a Thanos, which would
    /// otherwise answer from half of its stores.
    fn extra_fields(&self, resolution: &'static str) -> Vec<(&'static str, String)> {
        let dialects = match dialect::by_address(&self.settings.url) {
            _ if self.refuses_fields.load(Ordering::Relaxed) => &[],
            Some(dialect) => std::slice::from_ref(dialect),
            None => &DIALECTS[..],
        };
        let fields = |dialect: &'static Dialect| {
            let resolution = dialect.resolution.map(|name| (name, resolution));
            dialect.fields.iter().copied().chain(resolution)
        };
        let fields = dialects.iter().flat_map(fields);
        fields
            .map(|(name, value)| (name, value.to_owned()))
            .collect()
    }

    /// Asks, and asks again after a fault that may pass or in a form that the server may take.
    async fn request(
        &self,
        path: &str,
        question: &Question,
        mut fields: Vec<(&str, String)>,
        sink: Sink<'_>,
    ) -> Result<Envelope, Failure> {
        fields.insert(0, ("query", question.text.clone()));
        fields.push(("timeout", self.settings.http.timeout.to_string()));
        let standard = fields.len();
        // The slot is held through the waits, so that a struggling server gets fewer requests.
        let _slot = self.slots.acquire().await;
        fields.extend(self.extra_fields(question.resolution));
        let mut method = match self.refuses_post.load(Ordering::Relaxed) {
            true => Method::GET,
            false => Method::POST,
        };
        let mut attempt = 0;
        loop {
            self.wait_out_pause().await?;
            match self.attempt(method.clone(), path, &fields, sink).await {
                Err(Failure::Transient(_)) if attempt + 1 < ATTEMPTS => {
                    tokio::time::sleep(backoff(attempt)).await;
                    attempt += 1;
                }
                Err(Failure::Method(_)) if method == Method::POST => method = Method::GET,
                Err(Failure::Fields(_)) if fields.len() > standard => {
                    self.refuses_fields.store(true, Ordering::Relaxed);
                    fields.truncate(standard);
                }
                outcome => {
                    // A GET that is refused too shows that the method was not the trouble.
                    if outcome.is_ok() && method == Method::GET {
                        self.refuses_post.store(true, Ordering::Relaxed);
                    }
                    return outcome;
                }
            }
        }
    }

    async fn wait_out_pause(&self) -> Result<(), Failure> {
        let Some(until) = *lock(&self.paused_until) else {
            return Ok(());
        };
        if until > Instant::now() + MAX_WAIT {
            return Err(Failure::Final(Error::Unavailable(format!(
                "{} is overloaded or limits our rate, and asked for a long pause (Retry-After)",
                self.settings.url
            ))));
        }
        tokio::time::sleep_until(until).await;
        Ok(())
    }

    async fn attempt(
        &self,
        method: Method,
        path: &str,
        fields: &[(&str, String)],
        sink: Sink<'_>,
    ) -> Result<Envelope, Failure> {
        let mut response = self.client.send(method, path, JSON, fields).await?;
        if !response.status().is_success() {
            let body = response.start().await;
            return Err(self.refusal(&response, &body));
        }
        let mut decoder = Decoder::default();
        while let Some(chunk) = response.chunk().await? {
            let series = decoder.feed(chunk.as_ref());
            let series = series.map_err(|fault| self.garbled(&response, &decoder, fault))?;
            let taken = series.into_iter().try_for_each(&mut *sink);
            taken.map_err(Failure::Final)?;
        }
        let envelope = decoder.finish();
        let mut envelope = envelope.map_err(|fault| self.garbled(&response, &decoder, fault))?;
        if envelope.status != "success" {
            return Err(self.refusal(&response, decoder.outline()));
        }
        if envelope.is_partial {
            let url = &self.settings.url;
            return Err(Failure::Transient(format!(
                "{url} gave a partial response, since some of its storage did not answer"
            )));
        }
        // Thanos, and Prometheus before 2.54, have one list for both.
        let infos = envelope
            .warnings
            .extract_if(.., |it| it.starts_with("PromQL info"));
        envelope.infos.extend(infos);
        for remark in envelope.warnings.iter_mut().chain(&mut envelope.infos) {
            *remark = response.quote(remark);
        }
        Ok(envelope)
    }

    fn garbled(&self, response: &Response, decoder: &Decoder, fault: answer::Fault) -> Failure {
        let url = &self.settings.url;
        match fault {
            answer::Fault::Foreign => Failure::Refused(response.unexpected(decoder.outline())),
            answer::Fault::Damaged => {
                Failure::Transient(format!("{url} sent JSON that is cut short or damaged"))
            }
            answer::Fault::TooLarge(limit) => Failure::Final(Error::Invalid(format!(
                "the answer of {url} is larger than the limit of {limit}"
            ))),
        }
    }

    fn refusal(&self, response: &Response, body: &[u8]) -> Failure {
        if let Some(seconds) = response.retry_after() {
            let until = Instant::now() + Duration::from_secs_f64(seconds.min(MAX_RETRY_AFTER));
            let mut paused_until = lock(&self.paused_until);
            *paused_until = (*paused_until).max(Some(until));
        }
        Failure::of(&self.settings.url, response, body)
    }
}

/// With jitter, so that replicas do not come back in step.
fn backoff(attempt: u32) -> Duration {
    Duration::from_secs_f64(BACKOFF * f64::from(1 << attempt) * (1.0 + fastrand::f64() / 2.0))
}

fn merge(known: &mut Vec<String>, new: Vec<String>) {
    const MAX_REMARKS: usize = 5;
    for remark in new {
        if known.len() < MAX_REMARKS && !known.contains(&remark) {
            known.push(remark);
        }
    }
}
