//! Every system's latest entry, and the snapshot of them that requests are answered from.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use tokio::sync::watch;

use super::now;
use crate::config::Config;
use crate::export::api::Entry;
use crate::export::{Report, gauges};

/// What is served, until the next snapshot takes its place.
#[derive(Default)]
pub struct Snapshot {
    pub entries: Vec<Entry>,
    pub metrics: Bytes,
    /// Whether every configured system has been tried once.
    pub ready: bool,
}

/// The entries of one configured system: several under `for_each`, and `None` until its first pass.
#[derive(Clone)]
struct Group {
    name: String,
    entries: Option<Arc<[Entry]>>,
}

pub struct Board {
    stale_after: f64,
    groups: watch::Sender<Vec<Group>>,
    snapshot: watch::Sender<Arc<Snapshot>>,
}

impl Board {
    pub fn new(config: &Config) -> Self {
        let groups: Vec<Group> = config
            .systems
            .iter()
            .map(|system| Group {
                name: system.name.clone(),
                entries: None,
            })
            .collect();
        Self {
            stale_after: config.stale_after,
            snapshot: watch::Sender::new(Arc::new(snapshot(&groups, 0.0))),
            groups: watch::Sender::new(groups),
        }
    }

    pub fn post(&self, system: &str, entries: Arc<[Entry]>) {
        self.groups.send_modify(|groups| {
            if let Some(group) = groups.iter_mut().find(|group| group.name == system) {
                group.entries = Some(entries);
            }
        });
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.snapshot.borrow())
    }

    /// Makes a new snapshot whenever something is posted, or an entry goes stale.
    pub async fn publish(self: Arc<Self>) {
        let mut posts = self.groups.subscribe();
        loop {
            let (groups, started) = (posts.borrow_and_update().clone(), Instant::now());
            let stale_before = now() - self.stale_after;
            if let Ok(snapshot) =
                tokio::task::spawn_blocking(move || snapshot(&groups, stale_before)).await
            {
                self.snapshot.send_replace(Arc::new(snapshot));
            }
            // However often systems post, rendering takes a small share of one core.
            tokio::time::sleep(10 * started.elapsed()).await;
            let snapshot = self.snapshot();
            let fresh = snapshot
                .entries
                .iter()
                .filter(|entry| entry.report.forecast.is_ok() && !entry.report.stale);
            let oldest = fresh
                .filter_map(|entry| entry.report.last_success)
                .fold(now(), f64::min);
            drop(snapshot);
            let until_stale =
                Duration::from_secs_f64((oldest + self.stale_after - now()).clamp(0.01, 3600.0));
            // A timeout is as good a reason to go round as a post.
            let _ = tokio::time::timeout(until_stale, posts.changed()).await;
        }
    }
}

fn snapshot(groups: &[Group], stale_before: f64) -> Snapshot {
    let mut entries: Vec<Entry> = groups
        .iter()
        .flat_map(|group| group.entries.as_deref().unwrap_or_default())
        .cloned()
        .collect();
    for Entry { report, .. } in &mut entries {
        report.stale = report.last_success.is_some_and(|time| time < stale_before);
    }
    let reports: Vec<Report> = entries.iter().map(|entry| entry.report.clone()).collect();
    let mut metrics = gauges::render(&reports);
    let version = [("version", env!("CARGO_PKG_VERSION"))];
    gauges::append(
        &mut metrics,
        "build_info",
        "1, labelled with loadcast's version.",
        &version,
        Some(1.0),
    );
    Snapshot {
        entries,
        metrics: metrics.into(),
        ready: groups.iter().all(|group| group.entries.is_some()),
    }
}
