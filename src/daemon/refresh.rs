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
        loop {
            self.refresh().await;
            ticks.tick().await;
        }
    }

    async fn read(&self) -> Vec<Reading> {
        let mut reader = self.reader.lock().await;
        let before = reader.left_out().to_vec();
        let readings = reader.read(None).await;
        for workload in reader.left_out().iter().filter(|it| !before.contains(it)) {
            tracing::info!(system = workload.name, reason = workload.lacks, "left out");
        }
        readings
    }

    async fn refresh(&self) {
        let started = Instant::now();
        let readings = self.read().await;
        let previous = self
            .results
            .group(&self.system)
            .map(|group| group.entries)
            .unwrap_or_default();
        let (system, question, shard) =
            (self.system.clone(), Arc::clone(&self.question), self.shard);
        let work = move || match outage(&readings) {
            Some(reason) if previous.iter().any(|entry| entry.basis.is_some()) => {
                carried_over(&system, &previous, reason)
            }
            outage => {
                if outage.is_none() && previous.iter().any(|entry| entry.report.outage.is_some()) {
                    tracing::info!(system, "the source is up again");
                }
                let previous: HashMap<&str, &Report> = previous
                    .iter()
                    .map(|entry| (entry.report.name.as_str(), &entry.report))
                    .collect();
                let next = |reading: Reading| {
                    let before = previous.get(reading.name.as_str()).copied();
                    let entry = next_entry(reading, before, &question);
                    log_change(&system, before, &entry.report);
                    entry
                };
                readings
                    .into_iter()
                    .filter(|reading| shard.owns(&reading.name))
                    .map(next)
                    .collect()
            }
        };
        if let Ok(entries) = tokio::task::spawn_blocking(work).await {
            self.results.post(
                &self.system,
                Group {
                    entries,
                    duration: Some(started.elapsed().as_secs_f64()),
                },
            );
        }
    }
}

/// Why the source did not answer, if it did not. That is the same for all of its readings.
fn outage(readings: &[Reading]) -> Option<&str> {
    match &readings.first()?.observations {
        Err(source::Error::Unavailable(reason)) => Some(reason),
        _ => None,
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
fn next_entry(reading: Reading, before: Option<&Report>, question: &Arc<Question>) -> Entry {
    let outage = outage(std::slice::from_ref(&reading)).map(str::to_owned);
    let basis = pipeline::fit(reading.observations);
    let answer = basis
        .as_ref()
        .map_err(String::clone)
        .and_then(|basis| pipeline::answer(basis, question));
    let last_success = if answer.is_ok() {
        Some(now())
    } else {
        before.and_then(|report| report.last_success)
    };
    Entry {
        report: Report {
            last_success,
            outage,
            ..Report::new(reading.name, reading.labels, answer)
        },
        basis: basis.ok().map(Arc::new),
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
