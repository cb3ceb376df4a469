//! The calibrated model: what the estimators hand to the forecaster.
//!
//! The daemon stores these types in its state folder. A new field needs a default, and any
//! other change needs a migration.

use serde::{Deserialize, Serialize};

use crate::queueing::Variability;
use crate::stats;

/// A system as its history shows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    pub classes: Vec<ClassModel>,
    pub stations: Vec<StationModel>,
    /// What was measured, by ascending load. The last is the heaviest load seen.
    pub measured: Vec<Measurement>,
    /// The relative error of a response time that the stations' own errors do not cover.
    pub response_time_error: f64,
    /// The relative error of the think times.
    pub think_time_error: f64,
    /// Whether it comes from a load test's table, which has no "today".
    pub load_test: bool,
    pub findings: Findings,
}

/// What the estimators have to say about their own answer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    /// Worth knowing, but the answer stands.
    pub warnings: Vec<String>,
    /// Reasons to distrust the answer.
    pub doubts: Vec<String>,
}

/// One kind of request, at today's load: the window's busy level.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClassModel {
    pub name: String,
    pub throughput: f64,
    /// As measured, where it is.
    pub response_time: Option<f64>,
    /// `None` for an open class.
    pub population: Option<Population>,
    /// The part of its response time that no station explains.
    pub delay: f64,
    /// Its response times in the busy steps, where a histogram is watched.
    pub histogram: Option<Histogram>,
}

/// The users of a closed class.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Population {
    pub users: f64,
    pub think_time: f64,
}

/// A distribution of response times, and the load that it was measured at.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Histogram {
    /// Each finite bucket's upper bound, and the share of requests that took no longer.
    pub buckets: Vec<(f64, f64)>,
    pub mean: Option<f64>,
    /// As a multiple of today's load.
    pub load: f64,
}

/// One resource.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StationModel {
    pub name: String,
    /// False for a station that stands for the whole system or for an unwatched bottleneck.
    pub watched: bool,
    pub demands: Vec<f64>,
    pub visits: Vec<f64>,
    /// Busy servers that no class explains and that stay busy under load.
    pub background: f64,
    /// The count that forecasts use: the autoscaler's limit, or else `servers_now`.
    pub servers: f64,
    pub servers_now: f64,
    /// Takes the place of independent servers.
    pub curve: Option<Curve>,
    /// Where the servers do not share one queue: how many queues there are for each, up to 1.
    #[serde(default)]
    pub queues_per_server: Option<f64>,
    pub scv: f64,
    pub skewness: Option<f64>,
    pub autocorrelation: f64,
    /// The estimated index of dispersion, where one was asked for.
    pub dispersion: Option<Dispersion>,
    /// The relative standard error of its demand at today's mix.
    pub demand_error: f64,
    /// The standard error of each class's demand, in seconds, which counts when the mix moves.
    pub class_errors: Vec<f64>,
}

/// A station's rate with 1, 2, … jobs present, over the best estimate of its rate with one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    pub speedup: Vec<f64>,
    /// The ends of the 90 % interval.
    pub slow: Vec<f64>,
    pub fast: Vec<f64>,
    /// Whether the measurements show it levelling off. If not, its ceiling is unknown.
    pub bent: bool,
}

/// How bursty a station's service is; 1 for exponential service.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dispersion {
    pub index: f64,
    /// Whether short and long windows agree on it. If not, it is not used.
    pub settled: bool,
}

/// The whole system at one level of load.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
}

impl Model {
    /// Today's throughput, all classes together.
    pub fn throughput(&self) -> f64 {
        self.classes.iter().map(|class| class.throughput).sum()
    }

    /// Today's throughput, by class.
    pub fn throughputs(&self) -> Vec<f64> {
        self.classes.iter().map(|class| class.throughput).collect()
    }

    /// Today's load, by class: users for a closed one, and arrivals a second for an open one.
    pub fn amounts(&self) -> Vec<f64> {
        let amount = |class: &ClassModel| {
            class
                .population
                .map_or(class.throughput, |population| population.users)
        };
        self.classes.iter().map(amount).collect()
    }

    /// The station that fills first as `throughputs` grow alike, unless they load none.
    pub fn bottleneck(&self, throughputs: &[f64]) -> Option<usize> {
        let room = self
            .stations
            .iter()
            .enumerate()
            .filter_map(|(place, station)| Some((place, station.room(throughputs)?)));
        room.min_by(|left, right| left.1.total_cmp(&right.1))
            .map(|(place, _)| place)
    }

    /// The model on the servers that are there now, not those that an autoscaler could add.
    pub fn as_measured(&self) -> Self {
        let mut model = self.clone();
        model
            .stations
            .iter_mut()
            .for_each(|station| station.servers = station.servers_now);
        model
    }

    /// The heaviest load that was measured.
    pub fn heaviest(&self) -> Measurement {
        self.measured.last().copied().unwrap_or(Measurement {
            users: self.users(),
            throughput: self.throughput(),
            response_time: None,
        })
    }

    /// Today's users, if any class is closed.
    pub fn users(&self) -> Option<f64> {
        let populations = self.classes.iter().filter_map(|class| class.population);
        populations
            .map(|population| population.users)
            .reduce(|sum, users| sum + users)
    }

    /// A class's response time when it has the system to itself.
    pub fn unloaded_response_time(&self, class: usize) -> f64 {
        let service = self
            .stations
            .iter()
            .map(|station| station.demands[class] / station.lone_rate());
        self.classes[class].delay + service.sum::<f64>()
    }
}

impl StationModel {
    /// One exponential server that each class visits once.
    pub fn new(name: String, demands: Vec<f64>) -> Self {
        Self {
            name,
            watched: true,
            visits: vec![1.0; demands.len()],
            class_errors: vec![0.0; demands.len()],
            demands,
            background: 0.0,
            servers: 1.0,
            servers_now: 1.0,
            curve: None,
            queues_per_server: None,
            scv: 1.0,
            skewness: None,
            autocorrelation: 0.0,
            dispersion: None,
            demand_error: 0.0,
        }
    }

    pub fn variability(&self) -> Option<Variability> {
        (self.scv != 1.0).then_some(Variability {
            scv: self.scv,
            skewness: self.skewness,
            autocorrelation: self.autocorrelation,
        })
    }

    pub fn set_variability(&mut self, variability: Variability) {
        self.scv = variability.scv;
        self.skewness = variability.skewness;
        self.autocorrelation = variability.autocorrelation;
    }

    /// The most that it can do, in busy servers: its largest speedup.
    pub fn peak(&self) -> f64 {
        match &self.curve {
            Some(curve) => curve.speedup.iter().copied().fold(0.0, f64::max) * self.replicas(),
            None => self.servers,
        }
    }

    /// Whether the history shows a limit at all: a curve that has not bent does not.
    pub fn has_ceiling(&self) -> bool {
        self.curve.as_ref().is_none_or(|curve| curve.bent)
    }

    /// The jobs with which it works fastest, if it slows down with more.
    pub fn best_concurrency(&self) -> Option<f64> {
        let speedup = &self.curve.as_ref()?.speedup;
        let (place, peak) = speedup
            .iter()
            .enumerate()
            .max_by(|left, right| left.1.total_cmp(right.1))?;
        (*speedup.last()? < 0.95 * peak).then(|| (place + 1) as f64 * self.replicas() + 1e-6)
    }

    /// The multiple of `throughputs` that fills it, unless they bring it no work.
    pub fn room(&self, throughputs: &[f64]) -> Option<f64> {
        let work = stats::dot(throughputs, &self.demands);
        Some((self.peak() - self.background).max(0.0) / work).filter(|room| *room < 1e9)
    }

    pub fn utilization(&self, throughputs: &[f64]) -> f64 {
        (stats::dot(throughputs, &self.demands) + self.background) / self.peak()
    }

    /// As if it were an open queue short of saturation: good enough beside a think time.
    pub fn rough_residence_time(&self, throughputs: &[f64], class: usize) -> f64 {
        self.demands[class]
            * super::waiting::stretch(self.utilization(throughputs).min(0.9), self.peak())
    }

    /// How fast a job runs when alone: below 1 only on a fraction of a server.
    pub fn lone_rate(&self) -> f64 {
        self.peak().min(1.0)
    }

    fn replicas(&self) -> f64 {
        self.servers / self.servers_now
    }

    /// A curve was measured on `servers_now`. With `k` times the servers, `k` copies of the
    /// station share the jobs, and no job runs faster than it does alone.
    pub fn resized(&self, speedup: &[f64]) -> Vec<f64> {
        let replicas = self.replicas();
        if replicas == 1.0 {
            return speedup.to_vec();
        }
        let length = (speedup.len() as f64 * replicas)
            .ceil()
            .min(super::curve::LONGEST as f64);
        (1..=length as usize)
            .map(|jobs| replicas * super::curve::rate_at(speedup, jobs as f64 / replicas))
            .collect()
    }
}

/// `wanted`, changed as little as needed to differ from every station's name.
pub fn unused_name(wanted: &str, stations: &[StationModel]) -> String {
    let mut name = wanted.to_owned();
    while stations.iter().any(|station| station.name == name) {
        name.push('_');
    }
    name
}
