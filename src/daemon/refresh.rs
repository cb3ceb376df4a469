//! The loop of one configured system: read, fit, forecast, post.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{Instant, MissedTickBehavior};

use super::results::{Group, Results};
use super::shard::Shard;
use crate::export::api::Entry;
use crate::export::{Report, Status};
use crate::forecast::Question;
use crate::observations::Observations;
use crate::pipeline;
use crate::source::{self, Reader, Reading, now};

pub struct Refresher {
    pub system: String,
    pub question: Arc<Question>,
    pub reader: Arc<Mutex<Reader>>,
    pub results: Arc<Results>,
    pub shard: Shard,
}

impl Refresher {
    /// Refreshes at once, and then every `interval` seconds, a share `turn` of it early.
    pub async fn run(self, interval: f64, turn: f64) {
        let interval = Duration::from_secs_f64(interval);
        let mut ticks =
            tokio::time::interval_at(Instant::now() + interval.mul_f64(1.0 - turn), interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut fingerprints = Fingerprints::new();
        loop {
            self.refresh(&mut fingerprints).await;
            ticks.tick().await;
        }
    }

    async fn refresh(&self, fingerprints: &mut Fingerprints) {
        let started = Instant::now();
        let group = self.results.group(&self.system);
        let entries = group.map(|group| group.entries).unwrap_or_default();
        let previous = Arc::new(Previous {
            positions: entries
                .iter()
                .map(|it| it.report.name.clone())
                .zip(0..)
                .collect(),
            fingerprints: std::mem::take(fingerprints),
            entries,
        });
        let (before, question) = (Arc::clone(&previous), Arc::clone(&self.question));
        let mut reader = self.reader.lock().await;
        let left_out = reader.left_out().to_vec();
        let next = reader
            .read_each(None, move |reading| before.next(reading, &question))
            .await;
        for workload in reader.left_out().iter().filter(|it| !left_out.contains(it)) {
            tracing::info!(system = workload.name, reason = workload.lacks, "left out");
        }
        drop(reader);

        let (system, had) = (&self.system, &previous.entries);
        // An outage is the same for all of a source's readings.
        let entries = match next
            .first()
            .and_then(|(entry, _)| entry.report.outage.as_deref())
        {
            Some(reason) if had.iter().any(|entry| entry.analysis.is_some()) => {
                carried_over(system, had, reason)
            }
            outage => {
                if outage.is_none() && had.iter().any(|entry| entry.report.outage.is_some()) {
                    tracing::info!(system, "the source is up again");
                }
                let own = next
                    .into_iter()
                    .filter(|(it, _)| self.shard.owns(&it.report.name));
                let note = |(entry, fingerprint): (Entry, Option<u64>)| {
                    let report = &entry.report;
                    log_change(
                        system,
                        previous.entry(&report.name).map(|it| &it.report),
                        report,
                    );
                    fingerprints.extend(fingerprint.map(|it| (report.name.clone(), it)));
                    entry
                };
                own.map(note).collect()
            }
        };
        let duration = Some(started.elapsed().as_secs_f64());
        self.results.post(system, Group { entries, duration });
    }
}

/// By system: that of the observations that its entry was fitted on.
type Fingerprints = HashMap<String, u64>;

/// What the last refresh left.
struct Previous {
    entries: Arc<[Entry]>,
    positions: HashMap<String, usize>,
    fingerprints: Fingerprints,
}

impl Previous {
    fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.get(*self.positions.get(name)?)
    }

    /// A window with no new point is not fitted again, since that would give the same.
    fn next(&self, reading: Reading, question: &Arc<Question>) -> (Entry, Option<u64>) {
        let fingerprint = reading
            .observations
            .as_ref()
            .ok()
            .map(Observations::fingerprint);
        let is_same =
            fingerprint.is_some() && fingerprint.as_ref() == self.fingerprints.get(&reading.name);
        let entry = match self.entry(&reading.name) {
            Some(before) if is_same && before.report.forecast.is_ok() => {
                let mut entry = before.clone();
                entry.report.last_success = Some(now());
                entry
            }
            before => next_entry(reading, before, question),
        };
        (entry, fingerprint)
    }
}

/// While the source is down the last forecasts stand, until they go stale.
fn carried_over(system: &str, previous: &[Entry], reason: &str) -> Arc<[Entry]> {
    if previous.iter().any(|entry| entry.report.outage.is_none()) {
        tracing::warn!(
            system,
            reason,
            "the source is down; the last forecast stays"
        );
    }
    let marked = |mut entry: Entry| {
        entry.report.outage = Some(reason.to_owned());
        entry
    };
    previous.iter().cloned().map(marked).collect()
}

/// Data that are wrong withdraw the last forecast, since the source no longer bears it out.
fn next_entry(reading: Reading, before: Option<&Entry>, question: &Arc<Question>) -> Entry {
    let outage = match &reading.observations {
        Err(source::Error::Unavailable(reason)) => Some(reason.clone()),
        _ => None,
    };
    let analysis = pipeline::fit(
        reading.observations,
        before.and_then(|entry| entry.analysis.as_deref()),
    );
    let answer = analysis
        .as_ref()
        .map_err(String::clone)
        .and_then(|analysis| pipeline::answer(analysis, question));
    let last_success = if answer.is_ok() {
        Some(now())
    } else {
        before.and_then(|entry| entry.report.last_success)
    };
    Entry {
        report: Report {
            last_success,
            outage,
            ..Report::new(reading.name, reading.labels, answer)
        },
        analysis: analysis.ok().map(Arc::new),
        question: Arc::clone(question),
    }
}

/// Logs changes of state, not every failure.
fn log_change(configured: &str, before: Option<&Report>, report: &Report) {
    let state = |report: &Report| (report.status(), report.outage.is_some());
    if before.is_some_and(|before| state(before) == state(report)) {
        return;
    }
    let system = report.name.as_str();
    // A fleet's thousands would drown the log with their good news.
    let routine = system != configured && before.is_none_or(|before| before.status() == Status::Ok);
    match report.status() {
        Status::Failed => tracing::warn!(system, reason = report.reason(), "no forecast"),
        Status::Degraded => {
            tracing::warn!(system, reason = report.reason(), "the forecast is in doubt")
        }
        Status::Ok if routine => tracing::debug!(system, "the forecast is ok"),
        Status::Ok => tracing::info!(system, "the forecast is ok"),
    }
}
