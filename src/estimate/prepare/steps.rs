//! Observations turned on their side: one row for each step that can be used.

use super::sound::Sound;
use crate::estimate::unfit::Unfit;
use crate::observations::{ClassSignals, Observations, Series, StationSignals};
use crate::stats;

/// A step at which every class's throughput is known.
#[derive(Clone, Debug)]
pub struct Step {
    /// Its index in the observations.
    pub index: usize,
    pub time: f64,
    /// Good requests, by class.
    pub throughputs: Vec<f64>,
    /// Failed requests a second, all classes together.
    pub failed: f64,
    pub classes: Vec<ClassStep>,
    pub stations: Vec<StationStep>,
}

#[derive(Clone, Copy, Debug)]
pub struct ClassStep {
    /// Positive, and absent from an idle step.
    pub response_time: Option<f64>,
    pub users: Option<f64>,
}

/// The counts of servers, replicas and other callers hold until the next one is seen.
#[derive(Clone, Copy, Debug)]
pub struct StationStep {
    pub busy: Option<f64>,
    pub busiest: Option<f64>,
    /// Positive.
    pub servers: f64,
    /// At least 1.
    pub replicas: Option<f64>,
    pub throughput: Option<f64>,
    pub other_throughput: Option<f64>,
    pub in_flight: Option<f64>,
}

impl Step {
    pub fn throughput(&self) -> f64 {
        self.throughputs.iter().sum()
    }

    /// Requests in the system by Little's law, if every active class has a response time.
    pub fn in_flight(&self) -> Option<f64> {
        let classes = self.throughputs.iter().zip(&self.classes);
        classes
            .filter(|&(&throughput, _)| throughput > 0.0)
            .map(|(throughput, class)| class.response_time.map(|time| throughput * time))
            .sum()
    }

    /// All classes' users, if every class's are counted.
    pub fn users(&self) -> Option<f64> {
        self.classes.iter().map(|class| class.users).sum()
    }

    /// The mean over all requests.
    pub fn response_time(&self) -> Option<f64> {
        let throughput = self.throughput();
        self.in_flight()
            .filter(|_| throughput > 0.0)
            .map(|jobs| jobs / throughput)
    }
}

/// The steps at which every class's throughput is known, in order of time.
pub fn usable_steps(observations: &Observations) -> Result<Vec<Step>, Unfit> {
    let stations = observations.stations.iter();
    let mut stations: Vec<_> = stations.map(first_counts).collect::<Result<_, _>>()?;
    let usual_failures: Vec<f64> = observations.classes.iter().map(usual_failures).collect();
    let mut steps = Vec::with_capacity(observations.times.len());
    for (index, &time) in observations.times.iter().enumerate() {
        let read = |series: &Option<Series>| series.as_ref()?.sound(index);
        for (step, signals) in stations.iter_mut().zip(&observations.stations) {
            let servers = signals.servers.sound(index).filter(is_server_count);
            *step = StationStep {
                busy: read(&signals.busy),
                busiest: read(&signals.busiest),
                servers: servers.unwrap_or(step.servers),
                replicas: read(&signals.replicas)
                    .filter(is_replica_count)
                    .or(step.replicas),
                throughput: read(&signals.throughput),
                other_throughput: read(&signals.other_throughput).or(step.other_throughput),
                in_flight: read(&signals.in_flight),
            };
        }
        let mut failed = 0.0;
        let good = |(class, usual): (&ClassSignals, &f64)| {
            let all = class.throughput.sound(index)?;
            let errors = read(&class.errors).unwrap_or(usual * all).min(all);
            failed += errors;
            Some(all - errors)
        };
        let classes = observations.classes.iter();
        let Some(throughputs) = classes
            .zip(&usual_failures)
            .map(good)
            .collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let class = |(class, &throughput): (&ClassSignals, &f64)| ClassStep {
            response_time: read(&class.response_time)
                .filter(|&time| time > 0.0 && throughput > 0.0),
            users: read(&class.users),
        };
        steps.push(Step {
            index,
            time,
            classes: observations
                .classes
                .iter()
                .zip(&throughputs)
                .map(class)
                .collect(),
            stations: stations.clone(),
            throughputs,
            failed,
        });
    }
    Ok(steps)
}

/// The share of failures to assume where `errors` has a gap. Such a counter exists only while
/// something has failed, so one that is mostly absent says that failures are not usual.
fn usual_failures(class: &ClassSignals) -> f64 {
    let Some(errors) = &class.errors else {
        return 0.0;
    };
    let steps = errors.steps().zip(class.throughput.steps());
    let shares: Vec<f64> = steps
        .filter_map(|(errors, all)| Some(errors? / all.filter(|&all| all > 0.0)?))
        .collect();
    let is_usual = 2 * shares.len() > class.throughput.values().count();
    stats::median(shares).filter(|_| is_usual).unwrap_or(0.0)
}

fn first_counts(station: &StationSignals) -> Result<StationStep, Unfit> {
    let servers = station.servers.values().find(is_server_count);
    let replicas = station.replicas.iter().flat_map(Series::values);
    Ok(StationStep {
        busy: None,
        busiest: None,
        servers: servers.ok_or_else(|| Unfit::NoServers(station.name.clone()))?,
        replicas: { replicas }.find(is_replica_count),
        throughput: None,
        other_throughput: station
            .other_throughput
            .iter()
            .flat_map(Series::values)
            .next(),
        in_flight: None,
    })
}

fn is_server_count(servers: &f64) -> bool {
    (1e-3..1e12).contains(servers)
}

fn is_replica_count(replicas: &f64) -> bool {
    (1.0..1e12).contains(replicas)
}
