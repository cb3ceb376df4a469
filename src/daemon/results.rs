//! Every system's latest entry, and the snapshot of them that requests are answered from.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use tokio::sync::watch;

use super::health::Health;
use super::shard::Shard;
use crate::config::Config;
use crate::export::api::Entry;
use crate::export::{Report, gauges};
use crate::source::now;

/// What is served, until the next snapshot takes its place.
#[derive(Default)]
pub struct Snapshot {
    pub entries: Vec<Entry>,
    pub metrics: Bytes,
    /// Whether every system has been tried or restored. A reload does not take that back.
    pub ready: bool,
    revision: u64,
}

/// The entries of one configured system: several under `for_each`.
#[derive(Clone)]
pub struct Group {
    pub entries: Arc<[Entry]>,
    /// The seconds that the refresh took, unless the entries were restored.
    pub duration: Option<f64>,
}

#[derive(Clone, Default)]
struct Latest {
    /// The configured systems' names, in order.
    systems: Arc<[String]>,
    groups: BTreeMap<String, Group>,
    health: Health,
    revision: u64,
}

#[derive(Default)]
pub struct Results {
    latest: watch::Sender<Latest>,
    snapshot: watch::Sender<Arc<Snapshot>>,
}

impl Results {
    /// Starts over with a config's systems, and such `groups` as they have already.
    pub fn configure(&self, config: &Config, shard: Shard, groups: BTreeMap<String, Group>) {
        self.change(|latest| {
            latest.systems = config
                .systems
                .iter()
                .map(|system| system.name.clone())
                .collect();
            latest.groups = groups;
            latest.health = Health {
                shard,
                configured_at: now(),
                interval: config.interval,
                stale_after: config.stale_after,
                ..latest.health
            };
        });
    }

    pub fn post(&self, system: &str, group: Group) {
        self.change(|latest| drop(latest.groups.insert(system.to_owned(), group)));
    }

    pub fn note_reload(&self, successful: bool) {
        self.change(|latest| latest.health.reload_failed = !successful);
    }

    pub fn note_save(&self, successful: bool) {
        if self.latest.borrow().health.state_saved != Some(successful) {
            self.change(|latest| latest.health.state_saved = Some(successful));
        }
    }

    fn change(&self, change: impl FnOnce(&mut Latest)) {
        self.latest.send_modify(|latest| {
            change(latest);
            latest.revision += 1;
        });
    }

    pub fn group(&self, system: &str) -> Option<Group> {
        self.latest.borrow().groups.get(system).cloned()
    }

    pub fn groups(&self) -> BTreeMap<String, Group> {
        self.latest.borrow().groups.clone()
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.snapshot.borrow())
    }

    pub fn snapshots(&self) -> watch::Receiver<Arc<Snapshot>> {
        self.snapshot.subscribe()
    }

    /// Waits until the snapshot shows everything that has been posted so far.
    pub async fn published(&self) {
        let revision = self.latest.borrow().revision;
        // The sender is our own, so the wait cannot fail.
        let _ = self
            .snapshots()
            .wait_for(|snapshot| snapshot.revision >= revision)
            .await;
    }

    /// Makes a new snapshot whenever something is posted, or an entry goes stale.
    pub async fn publish(self: Arc<Self>) {
        let mut posts = self.latest.subscribe();
        loop {
            let (latest, started, was_ready) = (
                posts.borrow_and_update().clone(),
                Instant::now(),
                self.snapshot().ready,
            );
            let stale_after = latest.health.stale_after;
            if let Ok(snapshot) =
                tokio::task::spawn_blocking(move || latest.snapshot(was_ready)).await
            {
                self.snapshot.send_replace(Arc::new(snapshot));
            }
            // However often systems post, rendering takes a small share of one core.
            tokio::time::sleep((5 * started.elapsed()).min(Duration::from_secs(5))).await;
            let until_stale =
                (self.snapshot().oldest_fresh() + stale_after - now()).clamp(0.01, 3600.0);
            // A timeout is as good a reason to go round as a post.
            let _ =
                tokio::time::timeout(Duration::from_secs_f64(until_stale), posts.changed()).await;
        }
    }
}

impl Snapshot {
    /// The time of the oldest forecast that is not stale yet.
    fn oldest_fresh(&self) -> f64 {
        let reports = self.entries.iter().map(|entry| &entry.report);
        let fresh = reports.filter(|report| report.forecast.is_ok() && !report.stale);
        fresh
            .filter_map(|report| report.last_success)
            .fold(now(), f64::min)
    }
}

impl Latest {
    fn snapshot(&self, was_ready: bool) -> Snapshot {
        let groups = || {
            self.systems
                .iter()
                .filter_map(|system| self.groups.get(system))
        };
        let mut entries: Vec<Entry> = groups()
            .flat_map(|group| group.entries.iter().cloned())
            .collect();
        let stale_before = now() - self.health.stale_after;
        for Entry { report, .. } in &mut entries {
            report.stale = report.last_success.is_some_and(|time| time < stale_before);
        }
        let reports: Vec<&Report> = entries.iter().map(|entry| &entry.report).collect();
        let mut metrics = gauges::render(&reports);
        self.health.append_to(
            &mut metrics,
            entries.len(),
            groups().filter_map(|group| group.duration).reduce(f64::max),
        );
        metrics.shrink_to_fit();
        Snapshot {
            entries,
            metrics: metrics.into(),
            ready: was_ready || groups().count() == self.systems.len(),
            revision: self.revision,
        }
    }
}
