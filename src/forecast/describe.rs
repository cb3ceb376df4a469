//! The model itself, in the report's terms.

use super::predict::Prediction;
use super::report::{ByName, ClassToday, Station, Today};
use crate::estimate::Model;
use crate::stats;

pub fn by_class<T>(model: &Model, value: impl Fn(usize) -> T) -> ByName<T> {
    let classes = model.classes.iter().enumerate();
    classes
        .map(|(place, class)| (class.name.clone(), value(place)))
        .collect()
}

pub fn by_station<T>(model: &Model, value: impl Fn(usize) -> T) -> ByName<T> {
    let stations = model.stations.iter().enumerate();
    stations
        .map(|(place, station)| (station.name.clone(), value(place)))
        .collect()
}

pub fn today(model: &Model, prediction: &Prediction) -> Today {
    let times: Option<Vec<(f64, f64)>> =
        (model.classes.iter().filter(|class| class.throughput > 0.0))
            .map(|class| Some((class.response_time?, class.throughput)))
            .collect();
    Today {
        users: model.users(),
        throughput: model.throughput(),
        response_time: times.and_then(stats::weighted_mean),
        predicted_throughput: prediction.throughput(),
        predicted_response_time: prediction.response_time(),
    }
}

pub fn classes(model: &Model) -> ByName<ClassToday> {
    by_class(model, |place| {
        let class = &model.classes[place];
        ClassToday {
            users: class.population.map(|population| population.users),
            throughput: class.throughput,
            response_time: class.response_time,
            think_time: class.population.map(|population| population.think_time),
            delay: class.delay,
        }
    })
}

pub fn stations(model: &Model) -> ByName<Station> {
    let today = model.throughputs();
    by_station(model, |place| {
        let station = &model.stations[place];
        let independent = || {
            (1..=station.servers.ceil() as u32)
                .map(|jobs| f64::from(jobs).min(station.servers))
                .collect()
        };
        Station {
            demand: by_class(model, |class| station.demands[class]),
            visits: by_class(model, |class| station.visits[class]),
            service_time: by_class(model, |class| {
                Some(station.demands[class] / station.visits[class]).filter(|time| time.is_finite())
            }),
            background: station.background,
            servers: station.servers,
            servers_now: station.servers_now,
            speedup: station
                .curve
                .as_ref()
                .map_or_else(independent, |curve| station.resized(&curve.speedup)),
            load_dependent: station.curve.is_some(),
            queues: station.separate_queues().unwrap_or(1.0),
            scv: station.scv,
            autocorrelation: station.autocorrelation,
            index_of_dispersion: station.dispersion.map(|dispersion| dispersion.index),
            index_of_dispersion_settled: station.dispersion.map(|dispersion| dispersion.settled),
            utilization: station.utilization(&today),
            watched: station.watched,
        }
    })
}
