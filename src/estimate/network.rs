//! A model as the solvers take it, and their solution as the model's stations.

use super::model::{ClassModel, Model, Population, StationModel, unused_name};
use crate::queueing::{Class, Load, Network, Service, Solution, Station, limits};

/// Each separate queue is a station to the solvers, so there is a limit to them.
const MOST_QUEUES: f64 = 500.0;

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

    /// The network that carries `loads`, one for each class. The model's stations come first, in
    /// their order; the twins of separate queues and one delay follow.
    pub fn network(&self, loads: &[Load]) -> Network {
        let class = |(class, &load): (&ClassModel, &Load)| Class {
            name: class.name.clone(),
            load,
        };
        let mut stations: Vec<Station> = self.stations.iter().map(StationModel::station).collect();
        let mut delays: Vec<f64> = self.classes.iter().map(|class| class.delay).collect();
        for (place, station) in self.stations.iter().enumerate() {
            let Some(queues) = station.separate_queues() else {
                continue;
            };
            for twin in 2..=queues as u32 {
                let mut copy = stations[place].clone();
                copy.name = unused_name(&format!("{} ({twin})", station.name), &self.stations);
                stations.push(copy);
            }
            for (delay, demand) in delays.iter_mut().zip(&station.demands) {
                *delay += demand * (1.0 - queues / station.servers);
            }
        }
        if delays.iter().any(|&delay| delay > 0.0) {
            stations.push(Station::new(
                unused_name("delay", &self.stations),
                delays,
                Service::Delay,
            ));
        }
        Network {
            classes: self.classes.iter().zip(loads).map(class).collect(),
            stations,
        }
    }

    /// Credits a station that has separate queues with the time and the jobs at all of them.
    pub fn gather(&self, solution: &mut Solution) {
        for (station, solved) in self.stations.iter().zip(&mut solution.stations) {
            let Some(queues) = station.separate_queues() else {
                continue;
            };
            for (time, demand) in solved.residence_times.iter_mut().zip(&station.demands) {
                *time = time.map(|time| queues * time + demand * (1.0 - queues / station.servers));
            }
            let classes = solved.residence_times.iter().zip(&solution.classes);
            solved.queue_length = classes
                .map(|(time, class)| time.map(|time| time * class.throughput))
                .sum();
        }
    }
}

impl StationModel {
    /// How many queues its servers have, unless they share one.
    ///
    /// As in Seidmann's split, each is one server as fast as all of them, and the rest of the
    /// demand is a delay. With a queue for every server that is exact.
    pub fn separate_queues(&self) -> Option<f64> {
        let share = self.queues_per_server.filter(|_| self.servers >= 2.0)?;
        Some(
            (share * self.servers)
                .round()
                .clamp(1.0, self.servers.floor().min(MOST_QUEUES)),
        )
    }

    /// The station, or one of its separate queues.
    fn station(&self) -> Station {
        let (service, part) = match (&self.curve, self.separate_queues()) {
            (Some(curve), _) => (Service::Speedup(self.resized(&curve.speedup)), 1.0),
            (None, Some(_)) => (Service::Servers(1.0), 1.0 / self.servers),
            (None, None) => (Service::Servers(self.servers), 1.0),
        };
        let demands = self.demands.iter().map(|demand| demand * part).collect();
        let mut station = Station::new(self.name.clone(), demands, service);
        station.background = self.background * part;
        station.variability = self.variability();
        station
    }
}
