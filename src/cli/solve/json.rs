//! A solution as JSON. Classes and stations are keyed by name, in the model's order.

use serde::{Serialize, Serializer};

use super::answer::Answer;
use super::compare::Comparison;

#[derive(Serialize)]
struct Object<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<u32>,
    method: &'static str,
    exact: bool,
    converged: bool,
    iterations: usize,
    #[serde(flatten)]
    comparison: Option<&'a Comparison>,
    classes: ByName<'a, Class>,
    stations: ByName<'a, Station<'a>>,
    warnings: Vec<&'a String>,
}

#[derive(Serialize)]
struct Class {
    users: Option<u32>,
    throughput: f64,
    response_time: Option<f64>,
    #[serde(flatten)]
    bounds: Option<Bounds>,
}

#[derive(Serialize)]
struct Bounds {
    throughput_low: f64,
    throughput_high: f64,
    response_time_low: f64,
    response_time_high: f64,
}

#[derive(Serialize)]
struct Station<'a> {
    utilization: Option<f64>,
    queue_length: Option<f64>,
    residence_time: ByName<'a, Option<f64>>,
}

struct ByName<'a, T>(Vec<(&'a String, T)>);

impl<T: Serialize> Serialize for ByName<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

pub fn object<'a>(answer: &'a Answer) -> impl Serialize + use<'a> {
    let (network, solution) = (&answer.model.network, &answer.solution);
    let class_names = || network.classes.iter().map(|class| &class.name);
    let station_names = network.stations.iter().map(|station| &station.name);
    let classes = solution
        .classes
        .iter()
        .zip(&answer.users)
        .map(|(class, users)| Class {
            users: *users,
            throughput: class.throughput,
            response_time: class.response_time,
            bounds: class.bounds.map(|bounds| Bounds {
                throughput_low: bounds.throughput_low,
                throughput_high: bounds.throughput_high,
                response_time_low: bounds.response_time_low,
                response_time_high: bounds.response_time_high,
            }),
        });
    let stations = solution.stations.iter().map(|station| Station {
        utilization: station.utilization,
        queue_length: station.queue_length,
        residence_time: ByName(class_names().zip(station.residence_times.clone()).collect()),
    });
    Object {
        model: answer.model.id,
        method: solution.method.name(),
        exact: solution.exact,
        converged: solution.converged,
        iterations: solution.iterations,
        comparison: answer.comparison.as_ref(),
        classes: ByName(class_names().zip(classes).collect()),
        stations: ByName(station_names.zip(stations).collect()),
        warnings: answer
            .model
            .warnings
            .iter()
            .chain(&solution.warnings)
            .collect(),
    }
}
