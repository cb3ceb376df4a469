//! A forecast as plain data. Field names are those of the JSON, and so are a promise.
//!
//! Times are in seconds and rates in requests a second. `_low` and `_high` end a 90 % interval.

use serde::{Serialize, Serializer};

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
        let mut entries = Vec::from_iter(entries);
        // A fleet keeps tens of thousands, most with one entry.
        entries.shrink_to_fit();
        Self(entries)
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
#[derive(Clone, Debug, Default, Serialize)]
pub struct Forecast {
    /// The answer in words.
    pub summary: String,
    /// Reasons to distrust it. The exporter adds its own to these and to the warnings.
    #[serde(skip)]
    pub doubts: Vec<String>,
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The solver used at today's load; `None` for a system of resources alone.
    pub method: Option<&'static str>,
    /// Whether it comes from a load test, whose heaviest level then stands in for today.
    pub load_test: bool,
    pub objective: Objective,
    pub today: Today,
    pub classes: ByName<ClassToday>,
    pub stations: ByName<Station>,
    pub resources: ByName<Resource>,
    pub capacity: Capacity,
    /// The daily peaks of throughput on their way to the limit, given a week of them.
    pub peaks: Option<Chart>,
    pub forecasts: Vec<Outcome>,
    /// What to do for a narrower interval.
    pub to_narrow: Option<String>,
    pub backtest: Option<Backtest>,
    /// The history as a few levels of load.
    pub measured: Vec<Measurement>,
    /// With `--baseline`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Comparison>,
    /// The model from light load to past its limit.
    pub curve: Vec<CurvePoint>,
}

/// What counts as too much load. With neither limit there is no objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Objective {
    pub response_time: Option<f64>,
    /// The share of requests that `response_time` applies to; without it, their mean.
    pub percentile: Option<f64>,
    pub utilization: Option<f64>,
    /// Capacity and sizing hold with this many replicas of any one station lost.
    pub spare_replicas: u32,
}

impl Objective {
    pub fn is_set(&self) -> bool {
        self.response_time.is_some() || self.utilization.is_some()
    }
}

/// The whole system at one level of load.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measurement {
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
    /// Of a load test that set one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arrival_rate: Option<f64>,
    /// Of a load test that counted them: the share of the requests that failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed: Option<f64>,
}

impl Measurement {
    /// The users, or without any the arrivals a second.
    pub fn load(&self) -> f64 {
        self.users.or(self.arrival_rate).unwrap_or(self.throughput)
    }
}

/// A load test beside an earlier one.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Comparison {
    /// The lightest and the heaviest load that both runs cover.
    pub from_load: f64,
    pub to_load: f64,
    /// Of the highest throughput.
    pub capacity: Difference,
    /// Of the mean response time, averaged over the levels.
    pub response_time: Option<Difference>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Difference {
    pub baseline: f64,
    pub now: f64,
    /// A share of the baseline: −0.1 is a tenth less.
    pub change: f64,
    /// An end is `None` where a run did not reach its limit.
    pub change_low: Option<f64>,
    pub change_high: Option<f64>,
}

/// Today's busy level, all classes together: as measured, and as the model has it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Today {
    #[serde(serialize_with = "count")]
    pub users: Option<f64>,
    pub throughput: Option<f64>,
    pub response_time: Option<f64>,
    pub predicted_throughput: Option<f64>,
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
    /// Where the demand creeps up: by this share in the coming week.
    pub weekly_demand_growth: Option<f64>,
    pub background: f64,
    /// The count that the forecasts use.
    #[serde(serialize_with = "count")]
    pub servers: f64,
    #[serde(serialize_with = "count")]
    pub servers_now: f64,
    /// As for the servers, where the station has replicas.
    #[serde(serialize_with = "count")]
    pub replicas: Option<f64>,
    #[serde(serialize_with = "count")]
    pub replicas_now: Option<f64>,
    /// The fewest with which today's busy level meets the objective.
    pub needed_replicas: Option<u32>,
    /// The throughput at which its autoscaler adds the last replica.
    pub fully_scaled_throughput: Option<f64>,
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
    /// What brings `seconds_to_saturation`.
    pub saturation_cause: Option<Cause>,
    /// Where there is too little history for a date: how much is needed.
    pub history_needed_seconds: Option<f64>,
    /// Of all stations and resources; `None` when nothing is heading for a limit.
    pub first_limit: Option<FirstLimit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    Traffic,
    Cost,
    Both,
}

/// What gives out first, and when. Zero seconds means that it has.
#[derive(Clone, Debug, Serialize)]
pub struct FirstLimit {
    /// A station's or a resource's.
    pub name: String,
    pub kind: LimitKind,
    pub seconds: f64,
    pub seconds_low: Option<f64>,
    pub seconds_high: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LimitKind {
    /// The busy level reaches the most load that meets the objective.
    Load,
    /// A resource fills.
    Resource,
}

/// Something that fills. Amounts are in its own unit.
#[derive(Clone, Debug, Serialize)]
pub struct Resource {
    /// Its present peak.
    pub used: f64,
    pub limit: f64,
    pub ratio: f64,
    pub seconds_to_full: Option<f64>,
    pub seconds_to_full_low: Option<f64>,
    pub seconds_to_full_high: Option<f64>,
    /// Of its peaks; zero when they show none.
    pub growth_per_second: Option<f64>,
    pub history_needed_seconds: Option<f64>,
    /// Whether its use follows the load, which makes it a ceiling.
    pub follows_load: bool,
    pub chart: Chart,
}

/// Past peaks and their forecast. Times are Unix seconds.
#[derive(Clone, Debug, Serialize)]
pub struct Chart {
    pub history: Vec<Peak>,
    pub forecast: Vec<ChartPoint>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Peak {
    pub time: f64,
    pub value: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ChartPoint {
    pub time: f64,
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// It falls where requests get dearer.
    pub limit: f64,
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
    pub recommended_replicas: Option<u32>,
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

/// A fit to the lighter load, tried on the heavier.
#[derive(Clone, Debug, Serialize)]
pub struct Backtest {
    /// The heaviest throughput that the fit saw.
    pub fitted_up_to: f64,
    /// The largest of the model's `errors`.
    pub error: f64,
    /// Median relative errors over the levels.
    pub errors: Figures,
    pub straight_line_errors: Figures,
    pub levels: Vec<Level>,
    /// Why the model failed, if it did.
    pub failure: Option<String>,
}

/// One level of load that the fit did not see.
#[derive(Clone, Debug, Serialize)]
pub struct Level {
    pub users: Option<f64>,
    pub measured: Figures,
    pub predicted: Figures,
    pub straight_line: Figures,
    /// Whether the intervals held all that was measured.
    pub within_interval: bool,
}

/// What can be compared. A figure that is not measured, or that is the test's input, is `None`.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Figures {
    pub throughput: Option<f64>,
    pub response_time: Option<f64>,
    /// At the busiest station.
    pub utilization: Option<f64>,
}
