//! A model as the solvers take it.
//!
//! The solvers know product-form networks. A pool, a quota or a hot replica is none, so each becomes
//! a plain station that fills at the same load, and whatever its [`Response`] has over that plain
//! station's becomes a delay. The network is equivalent to the model near that response's load.

use super::queue::StationResponse;
use super::response::Response;
use super::system::{Kind, Model, Population, Station};
use super::waiting::{seen_idle, wait};
use crate::queueing::{self, ClassSolution, Load, Network, Service, limits};

pub struct Equivalent {
    /// The model's stations in their order, and then perhaps a delay.
    pub network: Network,
    /// By station and class: the time to add to the solver's there.
    pub extra_times: Vec<Vec<f64>>,
    /// By class: the time by which the model is the quicker. A closed class thinks that much less
    /// in the network, or has more users there if it does not think so long.
    credits: Vec<f64>,
    loads: Vec<Load>,
}

impl Equivalent {
    /// The model's response time for a class, from the network's solution.
    pub fn response_time(&self, class: usize, solved: &ClassSolution) -> Option<f64> {
        let time = solved.response_time?;
        Some(match self.loads[class] {
            Load::Closed { users, think_time }
                if self.credits[class] > think_time && solved.throughput > 0.0 =>
            {
                f64::from(users) / solved.throughput - think_time
            }
            _ => time - self.credits[class],
        })
    }
}

impl Model {
    /// Such `amounts` as the solvers take them.
    pub fn loads(&self, amounts: &[f64]) -> Vec<Load> {
        let load = |(class, &amount): (usize, &f64)| {
            let Some(Population { think_time, .. }) = self.classes[class].population else {
                return Load::Open {
                    arrival_rate: amount,
                };
            };
            // Solvers count whole users. A measured 1.4 become 2, who pause longer so as to ask as often.
            let wanted = amount.min(f64::from(limits::USERS));
            let users = (wanted * (1.0 - 1e-12)).ceil();
            let cycle = think_time + self.unloaded_response_time(class);
            let pause = if wanted > 0.0 {
                cycle * (users / wanted - 1.0).max(0.0)
            } else {
                0.0
            };
            Load::Closed {
                users: users as u32,
                think_time: (think_time + pause).min(limits::MAGNITUDE),
            }
        };
        amounts.iter().enumerate().map(load).collect()
    }

    /// The network that carries `loads`, given the model's `response` at about that load.
    pub fn equivalent(&self, loads: &[Load], response: &Response) -> Equivalent {
        let mut delays = response.response_times.clone();
        let mut equivalent = Equivalent {
            network: Network::default(),
            extra_times: Vec::new(),
            credits: Vec::new(),
            loads: loads.to_vec(),
        };
        for (station, own) in self.stations.iter().zip(&response.stations) {
            let plain = plain_station(station, own, &response.real);
            let stretch = plain_stretch(station, own, &plain);
            let mut extra_times = Vec::with_capacity(delays.len());
            for (class, delay) in delays.iter_mut().enumerate() {
                let time = response.real[class] * own.residence_time(class);
                let solved = stretch.map_or(time, |stretch| stretch * plain.demands[class]);
                extra_times.push(time - solved);
                *delay -= solved;
            }
            equivalent.extra_times.push(extra_times);
            equivalent.network.stations.push(plain);
        }
        for (class, delay) in delays.iter_mut().enumerate() {
            let credit = (-*delay).max(0.0);
            *delay = delay.clamp(0.0, limits::MAGNITUDE);
            equivalent.credits.push(credit);
            equivalent.network.classes.push(queueing::Class {
                name: self.classes[class].name.clone(),
                load: hastened(loads[class], response.response_times[class], credit),
            });
        }
        if delays.iter().any(|&delay| delay > 0.0) {
            let delay = queueing::Station::new(self.unused_name("delay"), delays, Service::Delay);
            equivalent.network.stations.push(delay);
        }
        equivalent
    }
}

/// A load that asks as often as this one does, though its answers take `credit` longer than `time`.
fn hastened(load: Load, time: f64, credit: f64) -> Load {
    let Load::Closed { users, think_time } = load else {
        return load;
    };
    let throughput = f64::from(users) / (think_time + time);
    let more = (throughput * (time + credit))
        .ceil()
        .min(limits::USERS.into());
    match think_time - credit {
        think_time if think_time >= 0.0 || !throughput.is_normal() => Load::Closed {
            users,
            think_time: think_time.max(0.0),
        },
        _ => Load::Closed {
            users: more as u32,
            think_time: (more / throughput - time - credit).clamp(0.0, limits::MAGNITUDE),
        },
    }
}

/// A product-form station that is as full as this one.
fn plain_station(station: &Station, response: &StationResponse, real: &[f64]) -> queueing::Station {
    let taken = response.work + response.standing;
    let servers = match taken / response.pressure {
        servers if (servers / station.peak() - 1.0).abs() > 1e-9 && servers.is_normal() => servers,
        _ => station.peak(),
    };
    let (service, share) = match station.kind {
        Kind::Curve { .. } => (Service::Speedup(station.speedup()), 1.0),
        Kind::Unwatched if !station.is_present() => (Service::Delay, 1.0),
        // One fast server, so that the time at what it holds is not in the network twice.
        Kind::Pool { .. } => (Service::Servers(1.0), 1.0 / servers),
        _ => (Service::Servers(servers), 1.0),
    };
    let demands = response.demands.iter().zip(real);
    let demands = demands.map(|(demand, real)| (demand * real * share).min(limits::MAGNITUDE));
    let mut plain = queueing::Station::new(station.name.clone(), demands.collect(), service);
    plain.background = response.standing * share;
    plain.variability = station.variability;
    plain.independent_servers = station.independent_servers;
    plain
}

/// The plain station's residence time over its demand, by the same formulas as the response's.
/// `None` where the solvers know the station better than those formulas do.
fn plain_stretch(
    station: &Station,
    response: &StationResponse,
    plain: &queueing::Station,
) -> Option<f64> {
    match plain.service {
        Service::Servers(servers) if station.variability.is_none() => {
            let idle = seen_idle(response.pressure, response.crowding);
            Some(1.0 / servers.min(1.0) + wait(idle, servers))
        }
        _ => None,
    }
}
