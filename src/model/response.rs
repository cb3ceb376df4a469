//! The one function from a model and a load to busy time and response time.

use super::queue::{Queue, StationResponse, Traffic};
use super::system::Model;

/// No trend in a cost is followed past this many factors of e in the load.
const FURTHEST_UNSEEN: f64 = 3.0;
/// Answers get no slower, and no quicker, outside these shares of the heaviest load seen.
const COLDEST: f64 = 0.05;
const WARMEST: f64 = 1.3;

/// What a system does under one load. It can be filled again and again without allocating.
#[derive(Clone, Debug, Default)]
pub struct Response {
    pub stations: Vec<StationResponse>,
    /// By class. Finite even past saturation, where it means nothing.
    pub response_times: Vec<f64>,
    /// By class: the share of its requests that are no probes.
    pub real: Vec<f64>,
    real_throughputs: Vec<f64>,
    /// Those that do anything, each pool after what it holds.
    queues: Vec<Queue>,
}

impl Response {
    /// That of the fullest station.
    pub fn pressure(&self) -> f64 {
        let stations = self.stations.iter();
        stations.map(|own| own.pressure).fold(0.0, f64::max)
    }
}

/// A model made ready for one load after another.
pub struct Responder<'a> {
    model: &'a Model,
    response: &'a mut Response,
}

impl Model {
    /// The response to `throughputs`, by class. A class with no entry in `users` is open.
    pub fn response(&self, throughputs: &[f64], users: &[Option<f64>]) -> Response {
        let mut response = Response::default();
        self.respond(throughputs, users, &mut response);
        response
    }

    /// [`response`](Self::response), into a value that is used again.
    pub fn respond(&self, throughputs: &[f64], users: &[Option<f64>], response: &mut Response) {
        self.responder(response).respond(throughputs, users);
    }

    /// For many loads, each of which fills `response`.
    pub fn responder<'a>(&'a self, response: &'a mut Response) -> Responder<'a> {
        let classes = self.classes.len();
        response.response_times.resize(classes, 0.0);
        response.real.resize(classes, 1.0);
        response.real_throughputs.resize(classes, 0.0);
        (response.stations).resize_with(self.stations.len(), StationResponse::default);
        response.queues.clear();
        for (index, (station, own)) in self.stations.iter().zip(&mut response.stations).enumerate()
        {
            let is_idle = !station.is_present() && !station.is_resource();
            if is_idle || own.demands.len() != classes {
                own.reset(classes);
            }
            if !is_idle {
                response.queues.push(Queue::at(self, index));
            }
        }
        // A pool holds more than any pool inside it.
        (response.queues).sort_by_key(|queue| self.stations[queue.station].held().len());
        Responder {
            model: self,
            response,
        }
    }
}

impl Responder<'_> {
    pub fn respond(&mut self, throughputs: &[f64], users: &[Option<f64>]) -> &Response {
        let model = self.model;
        let Response {
            stations,
            response_times,
            real,
            real_throughputs,
            queues,
        } = self.response;
        let (mut counted, mut total) = (0.0, 0.0);
        for (index, (class, &throughput)) in model.classes.iter().zip(throughputs).enumerate() {
            let share = match class.probes {
                0.0 => 1.0,
                probes => (1.0 - probes / throughput.max(f64::MIN_POSITIVE)).max(0.01),
            };
            (real[index], real_throughputs[index]) = (share, share * throughput);
            counted += throughput;
            total += share * throughput;
        }
        let beyond = match counted > model.reach {
            true => (counted / model.reach).ln().min(FURTHEST_UNSEEN),
            false => 0.0,
        };

        for queue in queues.iter() {
            let traffic = Traffic {
                throughputs: real_throughputs,
                total,
                users,
                beyond,
                fullest_held: gather_held(model, queue.station, stations),
            };
            queue.serve(model, traffic, &mut stations[queue.station]);
        }

        let pace = match model.warming {
            0.0 => 1.0,
            warming => ((counted / model.reach).clamp(COLDEST, WARMEST)).powf(-warming),
        };
        for (index, class) in model.classes.iter().enumerate() {
            let (mut service, mut waits) = (0.0, 0.0);
            for queue in queues.iter() {
                service += stations[queue.station].services[index];
                waits += stations[queue.station].waits[index];
            }
            let time = pace * (class.delay + class.serial * service) + class.serial * waits;
            response_times[index] = real[index] * time;
        }
        self.response
    }

    pub fn latest(&self) -> &Response {
        self.response
    }
}

/// Starts a pool's `demands` off with the time at what it holds, and returns the pressure at the
/// fullest of those. `None` for a station that holds nothing.
fn gather_held(model: &Model, station: usize, all: &mut [StationResponse]) -> Option<f64> {
    let held = || model.stations[station].held().iter();
    let fullest = held().map(|&held| all[held].pressure).reduce(f64::max)?;
    for class in 0..model.classes.len() {
        all[station].demands[class] = held().map(|&held| all[held].held_time(class)).sum();
    }
    Some(fullest)
}
