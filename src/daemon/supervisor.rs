//! The refresh tasks of a config, and how they give way to those of the next.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use tokio::sync::{Mutex, watch};
use tokio::task::JoinSet;

use super::refresh::Refresher;
use super::results::{Group, Results};
use super::shard::Shard;
use super::state::Stored;
use crate::config::{Config, System};
use crate::export::Report;
use crate::export::api::Entry;
use crate::pipeline;
use crate::source::{Reader, Sources};

pub struct Supervisor {
    results: Arc<Results>,
    sources: watch::Sender<Sources>,
    shard: Shard,
    /// By system. A reader holds the history fetched so far, so it outlives its task.
    readers: HashMap<String, Arc<Mutex<Reader>>>,
    tasks: JoinSet<()>,
}

impl Supervisor {
    pub fn new(results: Arc<Results>, sources: Sources, shard: Shard) -> Self {
        Self {
            results,
            sources: watch::Sender::new(sources),
            shard,
            readers: HashMap::new(),
            tasks: JoinSet::new(),
        }
    }

    pub fn sources(&self) -> watch::Receiver<Sources> {
        self.sources.subscribe()
    }

    /// Sets the config's systems going. Until they have read anew, they answer from `stored` models.
    pub async fn start(&mut self, config: &Config, stored: Vec<Stored>) {
        self.take_over(config, stored, BTreeMap::new()).await;
    }

    pub async fn reload(&mut self, config: &Config) {
        self.tasks.shutdown().await;
        self.sources
            .send_modify(|sources| *sources = sources.reloaded(config));
        let (sources, mut groups) = (self.sources.borrow().clone(), self.results.groups());
        let (mut readers, mut unchanged) = (HashMap::new(), BTreeMap::new());
        for system in &config.systems {
            if let Some((name, reader)) = self.readers.remove_entry(&system.name)
                && sources.can_keep(&*reader.lock().await, system)
            {
                unchanged.extend(groups.remove_entry(&name));
                readers.insert(name, reader);
            }
        }
        self.readers = readers;
        self.take_over(config, Stored::all(&groups), unchanged)
            .await;
    }

    async fn take_over(
        &mut self,
        config: &Config,
        stored: Vec<Stored>,
        mut groups: BTreeMap<String, Group>,
    ) {
        let (systems, shard) = (config.systems.clone(), self.shard);
        let revive = move || {
            systems
                .iter()
                .filter_map(|system| Some((system.name.clone(), revived(system, &stored, shard)?)))
                .collect::<Vec<_>>()
        };
        groups.extend(
            tokio::task::spawn_blocking(revive)
                .await
                .unwrap_or_default(),
        );
        self.results.configure(config, shard, groups);

        let sources = self.sources.borrow();
        sources.start_scraping();
        for (index, system) in config.systems.iter().enumerate() {
            let fresh = || {
                Arc::new(Mutex::new(match shard.count {
                    1 => sources.reader(system),
                    _ => sources.reader(system).only(move |name| shard.owns(name)),
                }))
            };
            let refresher = Refresher {
                system: system.name.clone(),
                question: Arc::new(pipeline::question(system)),
                reader: Arc::clone(
                    self.readers
                        .entry(system.name.clone())
                        .or_insert_with(fresh),
                ),
                results: Arc::clone(&self.results),
                shard,
            };
            // Systems take turns through the interval, so that the source sees an even load.
            let turn = index as f64 / config.systems.len() as f64;
            self.tasks.spawn(refresher.run(config.interval, turn));
        }
    }
}

/// The system's stored models, asked what the config asks now.
fn revived(system: &System, stored: &[Stored], shard: Shard) -> Option<Group> {
    let question = Arc::new(pipeline::question(system));
    let entry = |stored: &Stored| {
        if system.for_each.is_empty() != (stored.name == system.name) {
            return None;
        }
        let mut labels = system.labels.clone();
        for label in system.member_label_names() {
            labels.insert(label.clone(), stored.labels.get(&label)?.clone());
        }
        let report = Report::new(
            stored.name.clone(),
            labels,
            pipeline::answer(&stored.analysis, &question),
        );
        Some(Entry {
            report: Report {
                last_success: Some(stored.last_success),
                ..report
            },
            analysis: Some(Arc::clone(&stored.analysis)),
            question: Arc::clone(&question),
        })
    };
    let own = stored
        .iter()
        .filter(|stored| stored.system == system.name && shard.owns(&stored.name));
    let entries: Arc<[Entry]> = own.filter_map(entry).collect();
    (!entries.is_empty()).then_some(Group {
        entries,
        duration: None,
    })
}
