//! A forecast as plain data. Field names are those of the JSON, and so are a promise.
//!
//! Times are in seconds and rates in requests a second. `_low` and `_high` end a 90 % interval.

use serde::{Serialize, Serializer};

use super::backtest::Backtest;
use super::question::Objective;
use crate::estimate::Measurement;

/// Values by class or by station, in the config's order. A JSON object.
#[derive(Clone, Debug)]
pub struct ByName<T>(pub Vec<(String, T)>);

impl<T> ByName<T> {
    pub fn get(&self, wanted: &str) -> Option<&T> {
        self.iter()
            .find(|(name, _)| *name == wanted)
            .map(|(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl<T> Default for ByName<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> FromIterator<(String, T)> for ByName<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

impl<T: Serialize> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

/// Writes a whole number of users or servers as one: `500`, not `500.0`.
fn count<S: Serializer>(
    value: &(impl Copy + Into<Option<f64>>),
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match (*value).into() {
        Some(value) if value.fract() == 0.0 && (0.0..1e15).contains(&value) => {
            serializer.serialize_u64(value as u64)
        }
        other => other.serialize(serializer),
    }
}

/// Everything that is known of one system.
#[derive(Clone, Debug, Serialize)]
pub struct Forecast {
    /// The answer in words.
    pub summary: String,
    /// Reasons to distrust it. The exporter adds its own to these and to the warnings.
    #[serde(skip)]
    pub doubts: Vec<String>,
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The solver used at today's load.
    pub method: &'static str,
    /// Whether it comes from a load test, whose heaviest level then stands in for today.
    pub load_test: bool,
    pub objective: Objective,
    pub today: Today,
    pub classes: ByName<ClassToday>,
    pub stations: ByName<Station>,
    pub capacity: Capacity,
    pub forecasts: Vec<Outcome>,
    pub backtest: Option<Backtest>,
    /// The history as a few levels of load.
    pub measured: Vec<Measurement>,
    /// The model from light load to past its limit.
    pub curve: Vec<CurvePoint>,
}

/// The window's busy level, all classes together: as measured, and as the model has it.
#[derive(Clone, Debug, Serialize)]
pub struct Today {
    #[serde(serialize_with = "count")]
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
    pub predicted_throughput: f64,
    pub predicted_response_time: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ClassToday {
    #[serde(serialize_with = "count")]
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
    pub think_time: Option<f64>,
    /// The part of the response time that no station explains.
    pub delay: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Station {
    pub demand: ByName<f64>,
    pub visits: ByName<f64>,
    /// Demand over visits.
    pub service_time: ByName<Option<f64>>,
    pub background: f64,
    /// The count that the forecasts use.
    #[serde(serialize_with = "count")]
    pub servers: f64,
    #[serde(serialize_with = "count")]
    pub servers_now: f64,
    pub speedup: Vec<f64>,
    /// Whether `speedup` was fitted, and is not just that of independent servers.
    pub load_dependent: bool,
    /// 1 where the servers share a queue.
    #[serde(serialize_with = "count")]
    pub queues: f64,
    pub scv: f64,
    pub autocorrelation: f64,
    pub index_of_dispersion: Option<f64>,
    pub index_of_dispersion_settled: Option<bool>,
    /// At today's load, on `servers`.
    pub utilization: f64,
    /// False for one that stands for the whole system, or for a bottleneck that nobody watches.
    pub watched: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Capacity {
    pub max_throughput: Option<f64>,
    pub max_throughput_low: Option<f64>,
    pub max_throughput_high: Option<f64>,
    pub safe_throughput: Option<f64>,
    pub safe_throughput_low: Option<f64>,
    pub safe_throughput_high: Option<f64>,
    pub max_users: Option<u32>,
    pub max_users_low: Option<u32>,
    pub max_users_high: Option<u32>,
    pub bottleneck: String,
    pub headroom: Option<f64>,
    pub headroom_low: Option<f64>,
    pub headroom_high: Option<f64>,
    pub seconds_to_saturation: Option<f64>,
    pub seconds_to_saturation_low: Option<f64>,
    pub seconds_to_saturation_high: Option<f64>,
    /// No limit has shown itself, so only the `_low` figures exist: the system takes at least those.
    pub lower_bound: bool,
    /// Of the daily peaks; zero when they show none, and `None` under a week of history.
    pub weekly_growth: Option<f64>,
}

/// One scenario's forecast.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub scenario: String,
    #[serde(serialize_with = "count")]
    pub users: Option<f64>,
    pub saturated: bool,
    pub meets_objective: bool,
    pub throughput: f64,
    pub throughput_low: Option<f64>,
    pub throughput_high: Option<f64>,
    pub response_time: Option<f64>,
    pub response_time_low: Option<f64>,
    pub response_time_high: Option<f64>,
    pub response_time_p95: Option<f64>,
    /// At the objective's percentile, if it has one.
    pub response_time_percentile: Option<f64>,
    /// This load over the heaviest that was measured.
    pub extrapolation: f64,
    pub method: &'static str,
    /// Whether the method is exact for the model.
    pub exact: bool,
    pub bottleneck: String,
    /// What gives out first once the recommended servers are in place.
    pub next_bottleneck: Option<String>,
    pub warnings: Vec<String>,
    pub classes: ByName<ClassOutcome>,
    pub stations: ByName<StationOutcome>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ClassOutcome {
    #[serde(serialize_with = "count")]
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
    pub response_time_p95: Option<f64>,
    pub response_time_percentile: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct StationOutcome {
    pub utilization: f64,
    pub queue_length: Option<f64>,
    /// The fewest with which the scenario meets the objective; `None` if no number would do.
    pub recommended_servers: Option<u32>,
}

#[derive(Clone, Debug, Serialize)]
pub struct CurvePoint {
    /// Users, or arrivals a second where no class has users.
    #[serde(serialize_with = "count")]
    pub load: f64,
    pub throughput: f64,
    pub throughput_low: Option<f64>,
    pub throughput_high: Option<f64>,
    pub response_time: Option<f64>,
    pub response_time_low: Option<f64>,
    pub response_time_high: Option<f64>,
    /// In the order of `stations`.
    pub utilizations: Vec<f64>,
}
