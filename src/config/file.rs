//! The config's keys as they are written. Doc comments here become the JSON Schema's descriptions.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::http::keys::{Prometheus, Scrape};
use super::values::{Horizon, Names, NumberOrQuery, Selector, Users};
use crate::input::Duration;
use crate::input::table::{DateOrder, DecimalMark};

/// What loadcast watches, and where it finds the metrics.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "the keys `sources` and `systems`")]
#[schemars(title = "loadcast config")]
pub struct Config {
    /// Where the daemon serves its gauges and page. Default 127.0.0.1:21937.
    pub listen: Option<String>,
    /// Between refreshes. Default 1m.
    pub interval: Option<Duration>,
    /// How long a forecast stays trusted without fresh data. Default 15m; at least three intervals.
    pub stale_after: Option<Duration>,
    /// A folder in which forecasts and scraped history survive a restart.
    pub state_dir: Option<PathBuf>,
    /// Where metrics come from, by a name of your choice. `${VAR}` reads the environment here.
    pub sources: BTreeMap<String, Source>,
    /// What to forecast.
    pub systems: Vec<System>,
}

/// Exactly one of `prometheus`, `scrape` and `csv`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`prometheus`, `scrape` or `csv`")]
pub struct Source {
    pub prometheus: Option<Prometheus>,
    pub scrape: Option<Scrape>,
    pub csv: Option<Csv>,
}

/// A table with a row for each step. Signals are then column names.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "keys such as `path`")]
pub struct Csv {
    /// Relative to this file. Several files are joined by time.
    pub path: Names,
    /// By default the column named time, timestamp or date.
    pub time_column: Option<String>,
    /// Needed only where the file leaves it open, as when every number looks like 1,234.
    pub decimal_mark: Option<DecimalMark>,
    /// Needed only where the file leaves it open, as when every date looks like 01/02/2026.
    pub date_order: Option<DateOrder>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a system, with `name` and `classes`")]
pub struct System {
    pub name: String,
    /// Optional when there is only one.
    pub source: Option<String>,
    /// Added to this system's gauges.
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    /// Makes one system, named NAME/VALUE, for each value of these labels.
    pub for_each: Option<Names>,
    /// The history to fit. Default 24h; for CSV, the whole file.
    pub window: Option<Duration>,
    /// Between points; fills $step. Default 5m.
    pub step: Option<Duration>,
    /// Fills $rate_interval. Default the step, or four scrape intervals if that is longer.
    pub rate_interval: Option<Duration>,
    /// The solver. Default auto.
    pub method: Option<String>,
    /// Makes one system, named NAME/NAMESPACE/WORKLOAD, for each workload that takes requests.
    pub kubernetes: Option<Kubernetes>,
    /// The kinds of request. Optional with `resources`.
    #[serde(default)]
    pub classes: Vec<Class>,
    /// The resources that requests queue for. With none, the whole system is one.
    #[serde(default)]
    pub stations: Vec<Station>,
    /// What fills up: disks, memory, connections.
    #[serde(default)]
    pub resources: Vec<Resource>,
    pub objective: Option<Objective>,
    pub forecast: Option<Forecast>,
    pub trend: Option<Trend>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`namespaces`, or {} for all")]
pub struct Kubernetes {
    /// Default all.
    pub namespaces: Option<Names>,
    /// Labels that all of the cluster's series have, where a server holds several clusters.
    pub selector: Option<Selector>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a class, with `name` and `throughput`"
)]
pub struct Class {
    pub name: String,
    /// Fills in the queries for a known exporter. A query given here overrides it.
    pub preset: Option<String>,
    /// Which of the preset's series to read.
    pub selector: Option<Selector>,
    /// Makes one class for each value of this label: the largest few, and the rest as `other`.
    pub by: Option<String>,
    /// How many values of `by` get a class of their own. Default 5.
    pub top: Option<u32>,
    /// Requests a second.
    pub throughput: Option<String>,
    /// The failed requests a second among its `throughput`.
    pub errors: Option<String>,
    /// The mean, in seconds.
    pub response_time: Option<String>,
    /// Users present. With neither this nor `think_time`, the class is open.
    pub users: Option<NumberOrQuery>,
    /// A user's mean pause between an answer and the next request.
    pub think_time: Option<Duration>,
    /// Bucket rates by `le`, in seconds, or the rate of a native histogram.
    pub histogram: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a station, with `name` and `busy`")]
pub struct Station {
    pub name: String,
    /// Fills in the queries for a known exporter. A query given here overrides it.
    pub preset: Option<String>,
    /// Which of the preset's series to read.
    pub selector: Option<Selector>,
    /// Mean busy servers, such as CPU seconds a second.
    pub busy: Option<String>,
    /// The busy share of all servers, from 0 to 1, in place of `busy`.
    pub utilization: Option<String>,
    /// Cores, threads or connections. Default 1.
    pub servers: Option<NumberOrQuery>,
    /// The most servers that an autoscaler may give it.
    pub max_servers: Option<NumberOrQuery>,
    /// How many replicas share `servers` evenly, each with a queue of its own.
    pub replicas: Option<NumberOrQuery>,
    /// Busy servers at the busiest replica, which shows a hot one.
    pub busiest: Option<String>,
    /// Makes `servers` a CPU quota that is refilled this often: 100ms on Kubernetes.
    pub quota_period: Option<Duration>,
    /// 2 where `servers` counts hyperthreads. Default 1.
    pub threads_per_core: Option<u32>,
    /// For a pool: the stations that a request visits while it keeps its slot.
    pub holds: Option<Names>,
    /// Completions a second here, which gives visits.
    pub throughput: Option<String>,
    /// Jobs present, waiting or in service, which gives the load-dependent curve.
    pub in_flight: Option<String>,
    /// The variance of service times over their squared mean: 0 is constant, 1 exponential.
    pub scv: Option<f64>,
    /// Of service times; needs `scv`.
    pub skewness: Option<f64>,
    /// Between one service time and the next; needs `scv`.
    pub autocorrelation: Option<f64>,
    /// Whether a slow request holds up only its own server; needs `scv`. By default all slow down.
    #[serde(default)]
    pub independent_servers: bool,
    /// Estimates burstiness from busy time and completions, in place of `scv`.
    pub variability: Option<Variability>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Variability {
    Estimate,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a resource, with `name`, `used` and `limit`"
)]
pub struct Resource {
    pub name: String,
    /// Fills in the queries for a known exporter. A query given here overrides it.
    pub preset: Option<String>,
    /// Which of the preset's series to read.
    pub selector: Option<Selector>,
    /// How much is in use, in any one unit.
    pub used: Option<String>,
    /// How much there is, in the same unit.
    pub limit: Option<NumberOrQuery>,
}

/// What counts as too much load.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`response_time` or `utilization`")]
pub struct Objective {
    pub response_time: Option<Duration>,
    /// Of the busiest station, from 0 to 1.
    pub utilization: Option<f64>,
    /// Moves `response_time` off the mean, such as 0.95.
    pub percentile: Option<f64>,
    /// Capacity and sizing hold with this many replicas of any one station lost. Default 0.
    pub spare_replicas: Option<u32>,
}

/// The scenarios, one forecast each.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "`users`, `load`, `rate` or `horizons`"
)]
pub struct Forecast {
    /// Totals, split by today's mix, or maps from class to users.
    pub users: Vec<Users>,
    /// Multiples of today's load.
    pub load: Vec<f64>,
    /// Arrivals a second.
    pub rate: Vec<f64>,
    /// Times ahead, at which the load is taken from the trend.
    pub horizons: Vec<Horizon>,
}

/// The long history from which growth is forecast.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "`window`, `step` or `enabled`")]
pub struct Trend {
    /// Default 28d.
    pub window: Option<Duration>,
    /// Default 15m.
    pub step: Option<Duration>,
    /// False spares the source this query. Default true.
    pub enabled: Option<bool>,
}
