//! One system to forecast: its history, its objective and its scenarios.

use std::collections::BTreeMap;

use super::checks::{period, resolve_named};
use super::kubernetes::{self, Kubernetes};
use super::signals::{Class, Query, Resource, Scope, Signal, Station};
use super::source::Source;
use super::values::{Horizon, Names, Users};
use super::{file, promql};
use crate::input::{Duration, Error, bail, promql_duration, suggestion};
use crate::queueing::Method;

/// The labels of our own gauges, and those that Prometheus gives a meaning.
const RESERVED_LABELS: [&str; 12] = [
    "load",
    "system",
    "scenario",
    "class",
    "station",
    "users",
    "method",
    "bound",
    "percentile",
    "status",
    "le",
    "quantile",
];

/// The most steps in a window or a trend.
const MAX_STEPS: f64 = 200_000.0;

#[derive(Clone, Debug, PartialEq)]
pub struct System {
    pub name: String,
    /// A key of [`Config::sources`](super::Config::sources).
    pub source: String,
    pub labels: BTreeMap<String, String>,
    /// The labels whose values each make a system; empty for a plain one.
    pub for_each: Vec<String>,
    /// With it, the classes, stations and resources are those of each workload.
    pub kubernetes: Option<Kubernetes>,
    /// Infinite for the whole of a file.
    pub window: f64,
    pub step: f64,
    /// As configured; otherwise it follows from the step and the scrape interval.
    pub rate_interval: Option<f64>,
    pub method: Method,
    pub classes: Vec<Class>,
    pub stations: Vec<Station>,
    pub resources: Vec<Resource>,
    pub objective: Objective,
    pub forecast: Forecast,
    /// `None` when switched off.
    pub trend: Option<Trend>,
}

/// What counts as too much load. With neither limit there is no objective.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Objective {
    pub response_time: Option<f64>,
    pub utilization: Option<f64>,
    /// Between 0 and 1; `None` puts `response_time` on the mean.
    pub percentile: Option<f64>,
    pub spare_replicas: u32,
}

/// The configured scenarios. Every number is positive, and no list repeats an entry.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Forecast {
    pub users: Vec<Users>,
    pub load: Vec<f64>,
    pub rate: Vec<f64>,
    pub horizons: Vec<Horizon>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trend {
    pub window: f64,
    pub step: f64,
}

impl System {
    pub(super) fn resolve(
        mut keys: file::System,
        sources: &BTreeMap<String, Source>,
    ) -> Result<Self, Error> {
        let (source_name, source) = choose_source(keys.source.as_deref(), sources)?;
        let mut objective = keys.objective.take().unwrap_or_default();
        if keys.kubernetes.is_some() {
            check_cluster(&keys, source)?;
            keys.for_each = Some(Names::Several(kubernetes::LABELS.map(str::to_owned).into()));
            objective
                .utilization
                .get_or_insert(kubernetes::USUAL_UTILIZATION);
        }
        let kubernetes = keys.kubernetes.map(Kubernetes::resolve).transpose();
        let kubernetes = kubernetes.map_err(|error| error.at("kubernetes"))?;
        let for_each = keys.for_each.map(Names::into_list).unwrap_or_default();
        let exported: Vec<_> = for_each.iter().map(|name| exported_name(name)).collect();
        check_labels(keys.labels.keys().chain(&exported))?;
        let scope = Scope {
            source,
            for_each: &for_each,
        };
        let classes = resolve_named(
            "class",
            keys.classes,
            |class| &class.name,
            |class| Class::resolve(class, scope),
        )?;
        let stations = resolve_named(
            "station",
            keys.stations,
            |station| &station.name,
            |station| Station::resolve(station, scope),
        )?;
        let resources = resolve_named(
            "resource",
            keys.resources,
            |resource| &resource.name,
            |resource| Resource::resolve(resource, scope),
        )?;
        if kubernetes.is_none()
            && classes.is_empty()
            && (resources.is_empty() || !stations.is_empty())
        {
            bail!("`classes` is empty; add one with a `throughput` or a `preset`");
        }
        check_pools(&stations)?;
        check_resources(&resources, &stations, keys.labels.keys().chain(&for_each))?;
        let is_file = matches!(source, Source::Csv(_));
        let whole = if is_file { f64::INFINITY } else { 86_400.0 };
        let window = period("window", keys.window)?.unwrap_or(whole);
        let step = period("step", keys.step)?.unwrap_or(300.0);
        if !is_file {
            check_steps(window, step)?;
        }
        let method = keys.method.as_deref().unwrap_or("auto").parse::<Method>();
        Ok(Self {
            name: keys.name,
            source: source_name.clone(),
            labels: keys.labels,
            window,
            step,
            rate_interval: period("rate_interval", keys.rate_interval)?,
            method: method.map_err(|error| Error::new(format!("`method`: {error}")))?,
            objective: Objective::resolve(objective).map_err(|error| error.at("objective"))?,
            forecast: Forecast::resolve(keys.forecast.unwrap_or_default(), &classes)
                .map_err(|error| error.at("forecast"))?,
            trend: Trend::resolve(keys.trend.unwrap_or_default())
                .map_err(|error| error.at("trend"))?,
            for_each,
            kubernetes,
            classes,
            stations,
            resources,
        })
    }

    /// Every query or column that the system reads.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        let classes = self.classes.iter().flat_map(|class| {
            [
                Some(&class.throughput),
                class.errors.as_ref(),
                class.response_time.as_ref(),
                class.users.as_ref().and_then(Signal::query),
                class.histogram.as_ref(),
            ]
        });
        let stations = self.stations.iter().flat_map(|station| {
            [
                station.busy.as_ref(),
                station.utilization.as_ref(),
                station.servers.query(),
                station.throughput.as_ref(),
                station.in_flight.as_ref(),
                station.max_servers.as_ref().and_then(Signal::query),
                station.replicas.as_ref().and_then(Signal::query),
                station.busiest.as_ref(),
                station.threads_per_core.as_ref().and_then(Signal::query),
            ]
        });
        let resources = self.resources.iter();
        let resources = resources.flat_map(|each| [Some(&each.used), each.limit.query()]);
        classes.chain(stations).chain(resources).flatten()
    }

    /// Those that are read over the trend's window too: traffic, its cost, and what fills.
    pub fn trend_queries(&self) -> impl Iterator<Item = &Query> {
        let classes = self.classes.iter();
        let classes = classes.flat_map(|class| [Some(&class.throughput), class.errors.as_ref()]);
        let stations = self.stations.iter().flat_map(|station| {
            let servers = station.utilization.as_ref().and(station.servers.query());
            [station.busy.as_ref(), station.utilization.as_ref(), servers]
        });
        let resources = self.resources.iter().map(|resource| Some(&resource.used));
        classes.chain(stations).chain(resources).flatten()
    }

    /// The name of the system with these values of `for_each`. With several labels a `/` in a value
    /// is escaped, so that no two systems share a name.
    pub fn member_name(&self, key: &[&str]) -> String {
        let part = |value: &&str| match key.len() {
            1 => format!("/{value}"),
            _ => format!("/{}", value.replace('%', "%25").replace('/', "%2F")),
        };
        self.name.clone() + &key.iter().map(part).collect::<String>()
    }

    /// The labels of `for_each`, as the gauges name them.
    pub fn member_label_names(&self) -> impl Iterator<Item = String> {
        self.for_each.iter().map(|name| exported_name(name))
    }

    /// The labels of the gauges of the system with these values of `for_each`.
    pub fn member_labels(&self, key: &[&str]) -> BTreeMap<String, String> {
        let values = key.iter().map(|value| (*value).to_owned());
        let own = self.member_label_names().zip(values);
        self.labels.clone().into_iter().chain(own).collect()
    }

    /// What fills `$rate_interval`, given the scrape interval where that is known.
    pub fn rate_interval(&self, scrape_interval: Option<f64>) -> f64 {
        let four_scrapes = 4.0 * scrape_interval.unwrap_or(0.0);
        self.rate_interval.unwrap_or(self.step.max(four_scrapes))
    }
}

/// Our gauges are in the format that every Prometheus reads, which has no `service.name`.
fn exported_name(label: &str) -> String {
    label.replace(['.', '-', '/'], "_")
}

fn choose_source<'a>(
    name: Option<&str>,
    sources: &'a BTreeMap<String, Source>,
) -> Result<(&'a String, &'a Source), Error> {
    let known = || suggestion(name.unwrap_or_default(), sources.keys().map(String::as_str));
    match (name, sources.first_key_value()) {
        (_, None) => bail!("`sources` is empty; add one with `prometheus`, `scrape` or `csv`"),
        (None, Some(only)) if sources.len() == 1 => Ok(only),
        (None, _) => bail!("`source` is needed when there are several; {}", known()),
        (Some(name), _) => sources
            .get_key_value(name)
            .ok_or_else(|| Error::new(format!("there is no source `{name}`; {}", known()))),
    }
}

fn check_labels<'a>(names: impl Iterator<Item = &'a String>) -> Result<(), Error> {
    let mut seen = Vec::new();
    for name in names {
        if !promql::is_label_name(name) || name.starts_with("__") {
            bail!("`{name}` is not a label name; use letters, digits and `_`, from a letter on");
        }
        if RESERVED_LABELS.contains(&name.as_str()) {
            bail!("the label `{name}` is one of loadcast's own; choose another name");
        }
        if seen.contains(&name) {
            bail!("the label `{name}` is given twice in `labels` and `for_each`");
        }
        seen.push(name);
    }
    Ok(())
}

fn check_cluster(keys: &file::System, source: &Source) -> Result<(), Error> {
    let given = [
        ("for_each", keys.for_each.is_some()),
        ("classes", !keys.classes.is_empty()),
        ("stations", !keys.stations.is_empty()),
        ("resources", !keys.resources.is_empty()),
    ];
    if let Some((key, _)) = given.iter().find(|(_, is_given)| *is_given) {
        bail!("`kubernetes` finds its own `{key}`; remove that key, or put it in another system");
    }
    if keys.labels.contains_key("resource") {
        bail!("the label `resource` is one of loadcast's own; choose another name");
    }
    if !matches!(source, Source::Prometheus(_)) {
        bail!("`kubernetes` needs a `prometheus` source");
    }
    Ok(())
}

/// A pool holds other stations, and none of those holds it in turn.
fn check_pools(stations: &[Station]) -> Result<(), Error> {
    let named = |name: &String| stations.iter().find(|station| station.name == *name);
    for pool in stations {
        let mut inside: Vec<&String> = pool.holds.iter().collect();
        let mut next = 0;
        while let Some(&name) = inside.get(next) {
            let Some(held) = named(name) else {
                let known = stations.iter().map(|station| station.name.as_str());
                bail!(
                    "`holds`: there is no station `{name}`; {}",
                    suggestion(name, known)
                );
            };
            if held.name == pool.name {
                bail!("station `{name}` `holds` itself; list only what is visited inside it");
            }
            for name in &held.holds {
                if !inside.contains(&name) {
                    inside.push(name);
                }
            }
            next += 1;
        }
    }
    Ok(())
}

/// `resource` is a label of ours only where there are resources, so older configs may keep it.
fn check_resources<'a>(
    resources: &[Resource],
    stations: &[Station],
    mut labels: impl Iterator<Item = &'a String>,
) -> Result<(), Error> {
    if !resources.is_empty() && labels.any(|label| label == "resource") {
        bail!("the label `resource` is one of loadcast's own; choose another name");
    }
    for Resource { name, .. } in resources {
        if stations.iter().any(|station| station.name == *name) {
            bail!("a station and a resource are both named `{name}`; rename one");
        }
    }
    Ok(())
}

fn check_steps(window: f64, step: f64) -> Result<(), Error> {
    let (window_text, step_text) = (promql_duration(window), promql_duration(step));
    if window < step {
        bail!("`window` ({window_text}) is shorter than `step` ({step_text}); lower `step`");
    }
    if window / step > MAX_STEPS {
        bail!(
            "`window` ({window_text}) holds more steps of {step_text} than the limit of \
             {MAX_STEPS}; raise `step` or shorten `window`"
        );
    }
    Ok(())
}

impl Objective {
    fn resolve(keys: file::Objective) -> Result<Self, Error> {
        let response_time = keys.response_time.map(Duration::seconds);
        if response_time == Some(0.0) {
            bail!("`response_time` must be above zero");
        }
        if keys
            .utilization
            .is_some_and(|limit| !(limit > 0.0 && limit <= 1.0))
        {
            bail!("`utilization` must be above 0 and at most 1; write 80 % as 0.8");
        }
        if keys
            .percentile
            .is_some_and(|share| !(share > 0.0 && share < 1.0))
        {
            bail!("`percentile` must lie between 0 and 1; write the 95th as 0.95");
        }
        if keys.percentile.is_some() && response_time.is_none() {
            bail!("`percentile` needs a `response_time` to apply to");
        }
        Ok(Self {
            response_time,
            utilization: keys.utilization,
            percentile: keys.percentile,
            spare_replicas: keys.spare_replicas.unwrap_or(0),
        })
    }
}

impl Forecast {
    fn resolve(keys: file::Forecast, classes: &[Class]) -> Result<Self, Error> {
        for (key, numbers) in [("load", &keys.load), ("rate", &keys.rate)] {
            if numbers
                .iter()
                .any(|number| !(number.is_finite() && *number > 0.0))
            {
                bail!("every `{key}` must be a number above zero");
            }
        }
        if keys.horizons.iter().any(|horizon| horizon.seconds == 0.0) {
            bail!("every one of `horizons` must be above zero");
        }
        keys.users
            .iter()
            .try_for_each(|users| check_users(users, classes))?;
        Ok(Self {
            users: distinct("users", keys.users)?,
            load: distinct("load", keys.load)?,
            rate: distinct("rate", keys.rate)?,
            horizons: distinct("horizons", keys.horizons)?,
        })
    }
}

fn check_users(users: &Users, classes: &[Class]) -> Result<(), Error> {
    if !classes.iter().any(Class::is_closed) {
        bail!("`users` needs a class with users: add `think_time` or `users` to one");
    }
    let shares = match users {
        Users::Total(1..) => return Ok(()),
        Users::ByClass(shares) if shares.iter().any(|(_, users)| *users > 0) => shares,
        _ => bail!("every `users` must be at least 1"),
    };
    // The classes that `by` makes are known only once the source has answered.
    if classes.iter().any(|class| class.by.is_some()) {
        return Ok(());
    }
    for (name, _) in shares {
        match classes.iter().find(|class| class.name == *name) {
            Some(class) if class.is_closed() => {}
            Some(_) => bail!("class `{name}` has no users: add `think_time` or `users` to it"),
            None => {
                let known = classes.iter().map(|class| class.name.as_str());
                bail!("there is no class `{name}`; {}", suggestion(name, known));
            }
        }
    }
    Ok(())
}

/// A repeated scenario would be exported as two series with the same labels.
fn distinct<T: PartialEq>(key: &str, entries: Vec<T>) -> Result<Vec<T>, Error> {
    const MAX_SCENARIOS: usize = 1000;
    if entries.len() > MAX_SCENARIOS {
        bail!("`{key}` has more entries than the limit of {MAX_SCENARIOS}");
    }
    let mut kept = Vec::new();
    for entry in entries {
        if !kept.contains(&entry) {
            kept.push(entry);
        }
    }
    Ok(kept)
}

impl Trend {
    fn resolve(keys: file::Trend) -> Result<Option<Self>, Error> {
        let window = period("window", keys.window)?.unwrap_or(28.0 * 86_400.0);
        let step = period("step", keys.step)?.unwrap_or(900.0_f64.max((window / MAX_STEPS).ceil()));
        check_steps(window, step)?;
        Ok(keys
            .enabled
            .unwrap_or(true)
            .then_some(Self { window, step }))
    }
}
