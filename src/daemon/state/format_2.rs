//! `models.json` in format 2: a list of [`System`]s.
//!
//! These types are the file, and nothing else uses them. A new field needs a default; any other
//! change needs a format 3. Format 1 shares the types that did not change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct System {
    /// The name in the config, which under `for_each` many share.
    pub system: String,
    pub name: String,
    pub labels: BTreeMap<String, String>,
    pub last_success: f64,
    /// The history's last moment.
    pub now: f64,
    pub model: Option<Model>,
    pub backtest: Result<Backtest, String>,
    pub growth: Option<Growth>,
    pub resources: Vec<Resource>,
    pub warnings: Vec<String>,
    pub doubts: Vec<String>,
}

/// Its fitted numbers go by names such as `station/0/cost`. One that is absent has its neutral value.
#[derive(Serialize, Deserialize)]
pub struct Model {
    pub classes: Vec<Class>,
    pub stations: Vec<Station>,
    pub reach: Option<f64>,
    pub measured: Vec<Measurement>,
    pub values: BTreeMap<String, f64>,
    /// The posterior.
    pub draws: BTreeMap<String, Vec<f32>>,
    /// Relative standard errors, for a model that has no draws.
    pub errors: BTreeMap<String, f64>,
    pub advice: Option<String>,
    pub warnings: Vec<String>,
    pub doubts: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    pub throughput: f64,
    pub response_time: Option<f64>,
    pub population: Option<Population>,
    pub histogram: Option<Histogram>,
}

#[derive(Serialize, Deserialize)]
pub struct Population {
    pub users: f64,
    pub think_time: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Histogram {
    pub buckets: Vec<(f64, f64)>,
    pub mean: Option<f64>,
    pub load: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Station {
    pub name: String,
    pub kind: Kind,
    pub visits: Vec<f64>,
    pub setting: Setting,
    pub now: Setting,
    pub variability: Option<Variability>,
    #[serde(default)]
    pub independent_servers: bool,
    pub dispersion: Option<Dispersion>,
    pub pods: Pods,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Servers {
        quota_period: Option<f64>,
        hyperthreads: bool,
    },
    Pool {
        holds: Vec<usize>,
    },
    Curve {
        curve: Curve,
        watched: bool,
    },
    Unwatched,
    Resource,
}

#[derive(Serialize, Deserialize)]
pub struct Curve {
    pub speedup: Vec<f64>,
    pub slow: Vec<f64>,
    pub fast: Vec<f64>,
    pub bent: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Setting {
    pub servers: f64,
    pub replicas: Option<f64>,
    pub others: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Variability {
    pub scv: f64,
    pub skewness: Option<f64>,
    pub autocorrelation: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Dispersion {
    pub index: f64,
    pub settled: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Pods {
    pub reserved: Option<f64>,
    pub called: bool,
    pub sidecar_of: Option<String>,
    pub scaling_target: Option<f64>,
    pub schedulable_replicas: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Measurement {
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Backtest {
    pub fitted_up_to: f64,
    pub error: f64,
    pub errors: Figures,
    pub straight_line_errors: Figures,
    pub levels: Vec<Level>,
    pub failure: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Level {
    pub users: Option<f64>,
    pub measured: Figures,
    pub predicted: Figures,
    pub straight_line: Figures,
    pub within_interval: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Figures {
    pub throughput: Option<f64>,
    pub response_time: Option<f64>,
    pub utilization: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Growth {
    pub traffic: Result<Trend, TooShort>,
    /// With the station's index.
    pub costs: Vec<(usize, Trend)>,
    pub peaks: Vec<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Trend {
    pub level: f64,
    pub growth: f64,
    pub growth_low: f64,
    pub growth_high: f64,
    pub compounding: f64,
    pub scatter: f64,
    pub wander: f64,
}

#[derive(Serialize, Deserialize)]
pub struct TooShort {
    pub has: f64,
    pub needs: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Resource {
    pub name: String,
    pub used: f64,
    pub limit: f64,
    pub filling: Result<Filling, TooShort>,
    pub peaks: Vec<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Filling {
    pub used: f64,
    pub pace: f64,
    pub pace_low: f64,
    pub pace_high: f64,
    pub scatter: f64,
    pub based_on: f64,
}
