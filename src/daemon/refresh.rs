//! The loop of one configured system: read, fit, forecast, post.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, MissedTickBehavior};

use super::board::Board;
use super::now;
use crate::config::System;
use crate::export::api::Entry;
use crate::export::{Report, Status};
use crate::forecast::Question;
use crate::pipeline;
use crate::source::{self, Reader, Reading};

pub struct Refresher {
    name: String,
    question: Arc<Question>,
    reader: Reader,
    board: Arc<Board>,
    entries: Arc<[Entry]>,
}

impl Refresher {
    pub fn new(system: &System, reader: Reader, board: Arc<Board>) -> Self {
        Self {
            name: system.name.clone(),
            question: Arc::new(pipeline::question(system)),
            reader,
            board,
            entries: Arc::new([]),
        }
    }

    /// Refreshes at once, and then every `interval` seconds, a share `turn` of it early.
    pub async fn run(mut self, interval: f64, turn: f64) {
        let interval = Duration::from_secs_f64(interval);
        let mut ticks =
            tokio::time::interval_at(Instant::now() + interval.mul_f64(1.0 - turn), interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            self.refresh().await;
            ticks.tick().await;
        }
    }

    async fn refresh(&mut self) {
        let readings = self.reader.read(None).await;
        let (previous, question) = (Arc::clone(&self.entries), Arc::clone(&self.question));
        let work = move || {
            let previous: HashMap<&str, &Entry> = previous
                .iter()
                .map(|entry| (entry.report.name.as_str(), entry))
                .collect();
            let next = |reading: Reading| {
                let before = previous.get(reading.name.as_str()).copied();
                let entry = next_entry(reading, before, &question);
                log_change(before.map(|entry| &entry.report), &entry.report);
                entry
            };
            readings.into_iter().map(next).collect()
        };
        if let Ok(entries) = tokio::task::spawn_blocking(work).await {
            self.entries = entries;
            self.board.post(&self.name, Arc::clone(&self.entries));
        }
    }
}

/// While the source is down the last forecast stands. Data that are wrong withdraw it.
fn next_entry(reading: Reading, before: Option<&Entry>, question: &Arc<Question>) -> Entry {
    let mut outage = None;
    let basis = match (reading.observations, before) {
        (Ok(observations), _) => pipeline::fit(&observations),
        (Err(source::Error::Unavailable(reason)), Some(before)) if before.basis.is_some() => {
            let mut entry = before.clone();
            entry.report.outage = Some(reason);
            return entry;
        }
        (Err(source::Error::Unavailable(reason)), _) => Err(outage.insert(reason).clone()),
        (Err(source::Error::Invalid(reason)), _) => Err(reason),
    };
    let answer = basis.as_ref().map_err(String::clone).and_then(|basis| {
        pipeline::contained(|| basis.answer(question).map_err(|refusal| refusal.0))
    });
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
        basis: basis.ok().map(Arc::new),
        question: Arc::clone(question),
    }
}

/// Logs changes of state, not every failure.
fn log_change(before: Option<&Report>, report: &Report) {
    let state = |report: &Report| (report.status(), report.outage.is_some());
    if before.is_some_and(|before| state(before) == state(report)) {
        return;
    }
    let system = report.name.as_str();
    match (report.status(), &report.outage) {
        (Status::Failed, _) => tracing::warn!(system, reason = report.reason(), "no forecast"),
        (_, Some(reason)) => tracing::warn!(
            system,
            reason,
            "the source is down; the last forecast stays"
        ),
        (Status::Degraded, None) => {
            tracing::warn!(system, reason = report.reason(), "the forecast is in doubt")
        }
        (Status::Ok, None) => tracing::info!(system, "the forecast is ok"),
    }
}
