//! The state folder, by which models and directly scraped samples outlive the process.
//!
//! Forecasts are not stored but worked out again from the models, so they follow the config.

mod file;
mod format_1;
mod format_2;
mod stored;

use std::collections::BTreeMap;
use std::fs::{self, TryLockError};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serializer as _;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;

use self::file::File;
pub use self::stored::Stored;
use super::results::{Group, Results};
use crate::source::Sources;

/// To raise one, add a file for the new format with a migration to it, and a sample in tests/data/state.
const MODELS_FORMAT: u64 = 2;
const SCRAPED_FORMAT: u64 = 1;

/// The pause between saves is at least this, and long enough to keep them a small share of the time.
const LEAST_PAUSE: Duration = Duration::from_millis(250);
const PAUSE_PER_SAVE: u32 = 20;
/// A disk that hangs must not keep the process from stopping.
const LAST_SAVE: Duration = Duration::from_secs(20);

impl Stored {
    pub fn all(groups: &BTreeMap<String, Group>) -> Vec<Self> {
        let entries = groups
            .iter()
            .flat_map(|(system, group)| group.entries.iter().map(move |entry| (system, entry)));
        let stored = entries.filter_map(|(system, entry)| {
            Some(Self {
                system: system.clone(),
                name: entry.report.name.clone(),
                labels: entry.report.labels.clone(),
                last_success: entry.report.last_success?,
                analysis: entry.analysis.clone()?,
            })
        });
        stored.collect()
    }
}

pub struct State {
    /// The system releases it when the process ends, however that happens.
    _lock: fs::File,
    models: File,
    scraped: File,
    failing: bool,
}

impl State {
    pub fn open(folder: &Path) -> Result<Self, String> {
        let unusable = |error| format!("cannot use the state folder {}: {error}", folder.display());
        fs::create_dir_all(folder).map_err(unusable)?;
        let lock = fs::File::options()
            .create(true)
            .append(true)
            .open(folder.join("lock"))
            .map_err(unusable)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::Error(error) => unusable(error),
            TryLockError::WouldBlock => format!(
                "the state folder {} is locked: it is in use by another loadcast; stop that one, or choose another --state-dir",
                folder.display()
            ),
        })?;
        Ok(Self {
            _lock: lock,
            models: File::new(folder.join("models.json"), MODELS_FORMAT),
            scraped: File::new(folder.join("scraped.json"), SCRAPED_FORMAT),
            failing: false,
        })
    }

    /// Hands the scraped samples back to their `sources`, and returns the models.
    pub fn restore(&mut self, sources: &Sources) -> Vec<Stored> {
        if let Some(history) = self.scraped.read(|_, text| serde_json::from_str(text)) {
            sources.import_history(history);
        }
        self.models.read(decode_models).unwrap_or_default()
    }

    fn save(&mut self, results: &Results, sources: &Sources) {
        let models = self.models.write(|out| {
            let stored = Stored::all(&results.groups());
            serde_json::Serializer::new(out).collect_seq(stored.iter().map(format_2::System::from))
        });
        let scraped = self
            .scraped
            .write(|out| serde_json::to_writer(out, &sources.export_history()));
        let outcome = models.and(scraped);
        match (&outcome, self.failing) {
            (Err(reason), false) => tracing::error!(
                reason,
                "cannot save the state; what was saved before is kept"
            ),
            (Ok(()), true) => tracing::info!("the state is being saved again"),
            _ => {}
        }
        self.failing = outcome.is_err();
        results.note_save(outcome.is_ok());
    }

    /// Saves after each new snapshot, and once more at the end.
    pub fn keep_saving(
        mut self,
        results: Arc<Results>,
        sources: watch::Receiver<Sources>,
    ) -> Saver {
        let (stop, mut stopped) = oneshot::channel();
        let task = tokio::spawn(async move {
            let (mut snapshots, mut pause) = (results.snapshots(), Duration::ZERO);
            loop {
                let due = async {
                    tokio::time::sleep(pause).await;
                    snapshots.changed().await
                };
                let last = tokio::select! {
                    _ = due => false,
                    _ = &mut stopped => true,
                };
                let (results, sources, started) = (
                    Arc::clone(&results),
                    sources.borrow().clone(),
                    Instant::now(),
                );
                let saved = tokio::task::spawn_blocking(move || {
                    self.save(&results, &sources);
                    self
                });
                match saved.await {
                    Ok(state) if !last => self = state,
                    _ => return,
                }
                pause = (PAUSE_PER_SAVE * started.elapsed())
                    .clamp(LEAST_PAUSE, Duration::from_secs(60));
            }
        });
        Saver { stop, task }
    }
}

fn decode_models(format: u64, text: &str) -> serde_json::Result<Vec<Stored>> {
    let systems: Vec<format_2::System> = match format {
        ..=1 => serde_json::from_str::<Vec<format_1::System>>(text)?
            .into_iter()
            .map(Into::into)
            .collect(),
        _ => serde_json::from_str(text)?,
    };
    Ok(systems.into_iter().map(Stored::from).collect())
}

pub struct Saver {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Saver {
    pub async fn finish(self) {
        drop(self.stop);
        if tokio::time::timeout(LAST_SAVE, self.task).await.is_err() {
            tracing::error!("the last save of the state did not finish; the one before is kept");
        }
    }
}
