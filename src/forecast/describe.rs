//! The model itself, in the report's terms.

use super::offered::Offered;
use super::predict::{Prediction, Predictor};
use super::refusal::Refusal;
use super::replicas;
use super::report::{ByName, ClassToday, Measurement, Station, Today};
use super::sizing::Sizing;
use crate::model::Model;
use crate::stats;
use crate::trend::Trend;

pub fn by_class<T>(model: &Model, value: impl Fn(usize) -> T) -> ByName<T> {
    let classes = model.classes.iter().enumerate();
    classes
        .map(|(index, class)| (class.name.clone(), value(index)))
        .collect()
}

pub fn by_station<T>(model: &Model, value: impl Fn(usize) -> T) -> ByName<T> {
    let stations = model.present_stations();
    stations
        .map(|(index, station)| (station.name.clone(), value(index)))
        .collect()
}

pub fn today(model: &Model, prediction: &Prediction) -> Today {
    let times: Option<Vec<(f64, f64)>> =
        (model.classes.iter().filter(|class| class.throughput > 0.0))
            .map(|class| Some((class.response_time?, class.throughput)))
            .collect();
    Today {
        users: model.users(),
        throughput: Some(model.throughput()),
        response_time: times.and_then(stats::weighted_mean),
        predicted_throughput: Some(prediction.throughput()),
        predicted_response_time: prediction.response_time(),
    }
}

pub fn classes(model: &Model) -> ByName<ClassToday> {
    by_class(model, |index| {
        let class = &model.classes[index];
        ClassToday {
            users: class.population.map(|population| population.users),
            throughput: class.throughput,
            response_time: class.response_time,
            think_time: class.population.map(|population| population.think_time),
            delay: class.delay,
        }
    })
}

pub fn measured(model: &Model) -> Vec<Measurement> {
    let level = |level: &crate::model::Measurement| Measurement {
        users: level.users,
        throughput: level.throughput,
        response_time: level.response_time,
        arrival_rate: None,
        failed: None,
    };
    model.measured.iter().map(level).collect()
}

/// At today's throughput, for which `needed` is the sizing.
pub fn stations<'a>(
    model: &Model,
    needed: Option<&Sizing>,
    costs: impl Iterator<Item = &'a (usize, Trend)> + Clone,
) -> Result<ByName<Station>, Refusal> {
    let today = Offered::arrivals(model.throughputs());
    let prediction = Predictor::in_closed_form(model).at(&today)?;
    // Past the ceiling, the utilization still says by how much.
    let excess = model.throughput() / prediction.throughput();
    Ok(by_station(model, |index| {
        let (station, response) = (&model.stations[index], &prediction.response.stations[index]);
        let demand = |class: usize| response.demands[class];
        let needed = needed.and_then(|sizing| sizing.settings[index]?.replicas);
        Station {
            demand: by_class(model, demand),
            visits: by_class(model, |class| station.visits[class]),
            service_time: by_class(model, |class| {
                Some(demand(class) / station.visits[class]).filter(|time| time.is_finite())
            }),
            weekly_demand_growth: costs
                .clone()
                .find(|(station, _)| *station == index)
                .map(|(_, cost)| cost.weekly_growth()),
            background: response.busy - response.work,
            servers: station.setting.servers,
            servers_now: station.now.servers,
            replicas: station.setting.replicas,
            replicas_now: station.now.replicas,
            needed_replicas: needed.map(|replicas| replicas as u32),
            fully_scaled_throughput: replicas::fully_scaled_at(model, index),
            speedup: station.speedup(),
            load_dependent: station.curve().is_some() || station.locked > 0.0,
            queues: station.queues().round(),
            scv: station.variability.map_or(1.0, |shape| shape.scv),
            autocorrelation: station
                .variability
                .map_or(0.0, |shape| shape.autocorrelation),
            index_of_dispersion: station.dispersion.map(|dispersion| dispersion.index),
            index_of_dispersion_settled: station.dispersion.map(|dispersion| dispersion.settled),
            utilization: prediction.utilization(model, index)
                * if excess.is_finite() { excess } else { 1.0 },
            watched: station.is_watched(),
        }
    }))
}
