//! Finds which presets a server has metrics for, and how much history.

use std::collections::BTreeMap;

use super::grid::{Grid, millis};
use super::prometheus::Server;
use super::{Error, now};
use crate::config::preset::{self, Preset, Role};
use crate::config::{self, Measure, promql};

const DAY: f64 = 86_400.0;

/// One service or resource that a preset's queries work on.
#[derive(Debug)]
pub struct Found {
    pub preset: &'static Preset,
    /// The values of the preset's identity labels, in their order.
    pub identity: Vec<String>,
    /// Requests a second, or busy servers, lately.
    pub load: f64,
}

impl Found {
    pub fn selector(&self) -> BTreeMap<String, String> {
        let labels = self.preset.identity.iter().cloned();
        let labels = labels.zip(self.identity.iter().cloned());
        labels.filter(|(_, value)| !value.is_empty()).collect()
    }
}

/// Lists are in the presets' order, and within a preset the busiest first.
#[derive(Debug, Default)]
pub struct Discovery {
    pub classes: Vec<Found>,
    pub stations: Vec<Found>,
    /// Presets whose metric is there, and a query of theirs that returns nothing.
    pub incomplete: Vec<(&'static Preset, Measure)>,
    /// Seconds of history that the first class has, up to a day.
    pub history: f64,
    pub scrape_interval: Option<f64>,
}

/// Looks at the server as it is at `at`, by default now. If that shows no class, it looks at the
/// last moment of the day before that had one.
pub async fn discover(settings: &config::Prometheus, at: Option<f64>) -> Result<Discovery, Error> {
    let server = Server::new(settings.clone());
    let mut at = at.unwrap_or_else(now);
    let mut discovery = survey(&server, at).await?;
    if discovery.classes.is_empty() {
        for preset in preset::all(Role::Class) {
            if let Some((_, last)) = life(&server, &preset.metric, at, DAY).await? {
                at = last;
                discovery = survey(&server, at).await?;
                break;
            }
        }
    }
    if let Some(class) = discovery.classes.first() {
        let matchers = promql::exact_matchers(&class.selector());
        let selector = format!("{}{{{matchers}}}", class.preset.metric);
        discovery.scrape_interval = server.scrape_interval(&selector, at).await?;
        // The second look is closer, for a server that has only just started.
        discovery.history = DAY;
        for margin in [0.0, 600.0] {
            let span = (discovery.history + margin).min(DAY);
            let life = life(&server, &selector, at, span).await?;
            discovery.history = life.map_or(0.0, |(first, last)| last - first);
        }
    }
    Ok(discovery)
}

/// About when a selector's first and last samples lie, in the `span` before `at`.
async fn life(
    server: &Server,
    selector: &str,
    at: f64,
    span: f64,
) -> Result<Option<(f64, f64)>, Error> {
    // Over a day that makes steps of five minutes, for which a selector repeats its last sample.
    const STEPS: usize = 288;
    let step = millis(span / STEPS as f64).max(1);
    let grid = Grid {
        first: millis(at) - step * STEPS as i64,
        step,
        len: STEPS + 1,
    };
    let query = format!("max(timestamp({selector}))");
    let matrix = server.range(&query, grid).await?;
    let times = || {
        matrix
            .series
            .values()
            .flatten()
            .copied()
            .filter(|x| !x.is_nan())
    };
    Ok(times().reduce(f64::min).zip(times().reduce(f64::max)))
}

async fn survey(server: &Server, at: f64) -> Result<Discovery, Error> {
    let mut discovery = Discovery::default();
    for preset in preset::all(Role::Class).chain(preset::all(Role::Station)) {
        let present = format!("count({})", preset.metric);
        if server.instant(&present, at).await?.is_empty() {
            continue;
        }
        match (instances(server, preset, at).await?, preset.role) {
            (Ok(found), Role::Class) => discovery.classes.extend(found),
            (Ok(found), _) => discovery.stations.extend(found),
            (Err(measure), _) => discovery.incomplete.push((preset, measure)),
        }
    }
    // A service with no requests is of use only if there is no other.
    if discovery.classes.iter().any(|class| class.load > 0.0) {
        discovery.classes.retain(|class| class.load > 0.0);
    }
    Ok(discovery)
}

/// What every query that the preset needs returns a series for, or else the one that leaves none.
async fn instances(
    server: &Server,
    preset: &'static Preset,
    at: f64,
) -> Result<Result<Vec<Found>, Measure>, Error> {
    use Measure::{Busy, InFlight, ResponseTime, Servers, Throughput, Users};

    let mut found: Option<Vec<Found>> = None;
    for measure in [Busy, InFlight, Throughput, ResponseTime, Users, Servers] {
        let query = preset.expand(measure, "", &preset.identity);
        let Some(query) = query.filter(|_| !preset.optional.contains(&measure)) else {
            continue;
        };
        let answer = server
            .instant(&promql::fill(&query, "10m", "10m"), at)
            .await?;
        let series = answer.iter().map(|series| {
            let value = |name: &String| series.metric.get(name).to_owned();
            let load = series.value.map_or(0.0, |point| point.value);
            (preset.identity.iter().map(value).collect(), load)
        });
        let loads: BTreeMap<Vec<String>, f64> = series.collect();
        let found = found.get_or_insert_with(|| {
            let each = loads.iter().map(|(identity, load)| Found {
                preset,
                identity: identity.clone(),
                load: *load,
            });
            each.collect()
        });
        found.retain(|each| loads.contains_key(&each.identity));
        if found.is_empty() {
            return Ok(Err(measure));
        }
    }
    let mut found = found.unwrap_or_default();
    found.sort_by(|a, b| b.load.total_cmp(&a.load));
    Ok(Ok(found))
}
