//! What every source yields and the estimators read: a system's signals on one time grid.
//!
//! Units are seconds and requests a second. Every [`Series`] in one [`Observations`] has a slot
//! for each of its `times`.

mod fingerprint;
mod load_test;

pub use load_test::{Level, Load, LoadTest};

/// One system's history over its window.
#[derive(Clone, Debug, Default)]
pub struct Observations {
    /// Unix seconds, ascending. Usually `step` apart, but a file may skip some.
    pub times: Vec<f64>,
    /// Seconds between neighbouring times.
    pub step: f64,
    /// The seconds that one value averages over: the rate interval, or a file's step.
    pub averaged_over: f64,
    pub classes: Vec<ClassSignals>,
    pub stations: Vec<StationSignals>,
    pub resources: Vec<ResourceSignals>,
    /// The long, coarse history from which growth is forecast, where the source has one.
    pub trend: Option<History>,
    /// What the source had to say, such as a server's warning of partial data.
    pub warnings: Vec<String>,
    /// Signals that the source refused, each as a sentence. A forecast without them is doubtful.
    pub missing: Vec<String>,
}

/// One kind of request.
#[derive(Clone, Debug, Default)]
pub struct ClassSignals {
    pub name: String,
    /// Failed requests included.
    pub throughput: Series,
    /// Failed requests a second.
    pub errors: Option<Series>,
    /// The mean.
    pub response_time: Option<Series>,
    pub users: Option<Series>,
    /// As configured. With neither this nor `users`, the class is open.
    pub think_time: Option<f64>,
    /// Cumulative buckets by ascending bound, the last one infinite; empty when not watched.
    pub histogram: Vec<Bucket>,
}

/// The rate of requests that took at most `upper_bound` seconds.
#[derive(Clone, Debug)]
pub struct Bucket {
    pub upper_bound: f64,
    pub rate: Series,
}

/// One resource that requests queue for. It has `busy`, `in_flight` or both.
#[derive(Clone, Debug, Default)]
pub struct StationSignals {
    pub name: String,
    /// Mean busy servers. A configured `utilization` arrives multiplied by `servers`.
    pub busy: Option<Series>,
    /// The server count at each step; a configured number is repeated.
    pub servers: Series,
    /// The most servers that an autoscaler may give it.
    pub max_servers: Option<f64>,
    /// How many replicas share `servers`, each with a queue of its own.
    pub replicas: Option<Series>,
    /// Busy servers at the busiest replica.
    pub busiest: Option<Series>,
    /// Where `servers` is a CPU quota: the seconds between refills.
    pub quota_period: Option<f64>,
    /// Whether `servers` counts two threads for each core.
    pub hyperthreads: bool,
    /// For a pool: the stations that a request visits while it keeps its slot.
    pub holds: Vec<String>,
    /// Completions here for other callers, which `throughput` leaves out.
    pub other_throughput: Option<Series>,
    pub pods: Pods,
    /// Completions at this station.
    pub throughput: Option<Series>,
    /// Mean jobs present, waiting or in service.
    pub in_flight: Option<Series>,
    pub variability: VariabilitySource,
}

/// What an orchestrator knows of a station's replicas.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pods {
    /// The servers that one replica is promised, where it has no limit and may use more.
    pub reserved: Option<f64>,
    /// Whether it belongs to another workload, which this one calls.
    pub called: bool,
    /// The station in whose replicas it lives.
    pub sidecar_of: Option<String>,
    /// The busy servers a replica at which the autoscaler adds one.
    pub scaling_target: Option<f64>,
    /// The most replicas that fit the nodes, the present ones included.
    pub schedulable_replicas: Option<f64>,
}

/// Something that fills up. Both series have the same unit.
#[derive(Clone, Debug, Default)]
pub struct ResourceSignals {
    pub name: String,
    pub used: Series,
    pub limit: Series,
}

impl ResourceSignals {
    pub fn latest_limit(&self) -> Option<f64> {
        self.limit.values().rfind(|&limit| limit > 0.0)
    }
}

/// Where a station's service-time variability comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum VariabilitySource {
    /// Nothing is known, so service is taken to be exponential.
    #[default]
    Exponential,
    /// The config states it.
    Configured {
        shape: crate::queueing::Variability,
        independent_servers: bool,
    },
    /// It is to be estimated from busy time and completions.
    Estimate,
}

/// A few signals over the trend window.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// Unix seconds, ascending.
    pub times: Vec<f64>,
    /// All classes together, failed requests included.
    pub throughput: Series,
    /// The failed requests among them, where any class counts those.
    pub errors: Option<Series>,
    /// Busy servers, by station.
    pub busy: Vec<Option<Series>>,
    /// By resource.
    pub used: Vec<Series>,
}

/// A signal's value at each step. A gap stays a gap: it is never read as zero.
// Gaps are held as NaN, half the memory of `Option<f64>`, and never leave as one.
#[derive(Clone, Debug, Default)]
pub struct Series(Vec<f64>);

impl Series {
    /// The same value at each of `steps` steps.
    pub fn constant(value: f64, steps: usize) -> Self {
        std::iter::repeat_n(Some(value), steps).collect()
    }

    /// The value at a step, always finite.
    pub fn get(&self, step: usize) -> Option<f64> {
        self.0.get(step).copied().filter(|value| !value.is_nan())
    }

    /// Every step in order, gaps included.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Option<f64>> + ExactSizeIterator + '_ {
        (0..self.0.len()).map(|step| self.get(step))
    }

    /// The values that exist, in order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = f64> + '_ {
        self.steps().flatten()
    }
}

/// NaN and infinities become gaps.
impl FromIterator<Option<f64>> for Series {
    fn from_iter<I: IntoIterator<Item = Option<f64>>>(steps: I) -> Self {
        let held = |step: Option<f64>| step.filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        Self(steps.into_iter().map(held).collect())
    }
}
