//! Finds which presets a server has metrics for, and how much history.

use std::collections::BTreeMap;

use super::grid::{Grid, millis};
use super::prometheus::Server;
use super::{Error, now, spelling};
use crate::config::preset::{self, Preset, Role};
use crate::config::{self, Measure, promql};

const DAY: f64 = 86_400.0;

/// One service or resource that a preset's queries work on.
#[derive(Debug)]
pub struct Found {
    pub preset: &'static Preset,
    /// The values of the preset's identity labels, in their order.
    pub identity: Vec<String>,
    /// Requests a second, or busy servers or use, lately.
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
    pub resources: Vec<Found>,
    /// The `cluster` label of each Kubernetes cluster whose workloads can be forecast, or nothing.
    pub clusters: Vec<String>,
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
    discovery.clusters = clusters(&server, &discovery, at).await?;
    if let Some(first) = discovery.classes.first().or(discovery.resources.first()) {
        let selector = selector(&server, first, at).await?;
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

/// One that matches series of what was found, in the spelling that the server has.
async fn selector(server: &Server, found: &Found, at: f64) -> Result<String, Error> {
    let matchers = promql::exact_matchers(&found.selector());
    let query = spelled(
        server,
        found.preset,
        Measure::Throughput,
        &matchers,
        &[],
        at,
    )
    .await?;
    for each in promql::references(&query.unwrap_or_default()) {
        if server
            .has(&format!("count(timestamp({}))", each.selector), at)
            .await?
        {
            return Ok(each.selector);
        }
    }
    Ok(format!("{}{{{matchers}}}", found.preset.metric))
}

/// A preset's query over the last ten minutes.
async fn spelled(
    server: &Server,
    preset: &Preset,
    measure: Measure,
    matchers: &str,
    labels: &[String],
    at: f64,
) -> Result<Option<String>, Error> {
    let Some(usual) = preset.expand(measure, matchers, labels) else {
        return Ok(None);
    };
    let respellings = preset.respellings(measure, matchers, labels);
    let query = spelling::choose(server, &usual, &respellings, &(at..at)).await?;
    Ok(Some(promql::fill(&query, "10m", "10m")))
}

async fn clusters(server: &Server, discovery: &Discovery, at: f64) -> Result<Vec<String>, Error> {
    let can_place = discovery
        .classes
        .iter()
        .any(|it| it.preset.kubernetes.is_some());
    if !can_place
        || !server
            .has("count(container_cpu_usage_seconds_total)", at)
            .await?
    {
        return Ok(Vec::new());
    }
    let found = server
        .instant("count by (cluster) (kube_pod_owner)", at)
        .await?;
    let mut names: Vec<_> = found
        .iter()
        .map(|it| it.metric.get("cluster").to_owned())
        .collect();
    if names.len() > 1 {
        names.retain(|name| !name.is_empty());
    }
    Ok(names)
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
    let times = || matrix.values();
    Ok(times().reduce(f64::min).zip(times().reduce(f64::max)))
}

async fn survey(server: &Server, at: f64) -> Result<Discovery, Error> {
    let mut discovery = Discovery::default();
    for preset in [Role::Class, Role::Station, Role::Resource]
        .into_iter()
        .flat_map(preset::all)
    {
        if !spelling::is_present(server, preset, at).await? {
            continue;
        }
        match (instances(server, preset, at).await?, preset.role) {
            (Ok(_), Role::Resource) if !preset.has(Measure::Limit) => {
                discovery.incomplete.push((preset, Measure::Limit));
            }
            (Ok(found), Role::Class) => discovery.classes.extend(found),
            (Ok(found), Role::Station) => discovery.stations.extend(found),
            (Ok(found), Role::Resource) => discovery.resources.extend(found),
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
    use Measure::{Busy, InFlight, ResponseTime, Servers, Throughput, Used, Users};

    let mut found: Option<Vec<Found>> = None;
    for measure in [
        Busy,
        InFlight,
        Throughput,
        ResponseTime,
        Users,
        Servers,
        Used,
    ] {
        let query = spelled(server, preset, measure, "", &preset.identity, at).await?;
        let Some(query) = query.filter(|_| !preset.optional.contains(&measure)) else {
            continue;
        };
        let answer = server.instant(&query, at).await?;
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
