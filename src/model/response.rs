//! The one function from a model and a load to busy time and response time.
//!
//! Each station is an M/M/m queue, bent by what is known of it. A quota serves at full speed, and makes
//! requests wait only in a period that brings more work than it allows. A pool's service is the time that a
//! request spends at what it holds. Waits are corrected for a finite number of users.

use super::system::{Kind, Model, Station};
use super::waiting::{chance_of_waiting, seen_idle, wait};
use crate::stats;

/// No trend in a cost is followed past this many times the servers, or factors of e in the load.
const FURTHEST_CONTENTION: f64 = 1.5;
const FURTHEST_UNSEEN: f64 = 3.0;
/// With more, work would shrink as the load grows.
const GREATEST_ECONOMY: f64 = -0.6;
/// The share of its pace at which a cost goes on falling beyond the loads seen. A cache is soon as
/// warm as it gets, and a batch as full.
const ECONOMY_AHEAD: f64 = 0.6;
/// Two shares that make a pool agree with its exact solution within a few percent: how much of its
/// limit acts only near saturation, and how much of its queue is that of a full station inside it.
const POOL_SWING: f64 = 0.3;
const POOL_OVERLAP: f64 = 0.7;
/// How steeply waits rise past a resource's limit.
const WALL: f64 = 1e9;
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
}

/// Times are by class, for a request that is no probe.
#[derive(Clone, Debug, Default)]
pub struct StationResponse {
    /// Mean busy servers.
    pub busy: f64,
    /// The part of `busy` that requests of the model's classes cause.
    pub work: f64,
    /// The part that is other work and stays under load.
    pub standing: f64,
    /// The busiest replica's `busy` over the mean replica's.
    pub imbalance: f64,
    /// The share of its capacity that is taken, at the busiest replica or the lock. Full at 1.
    pub pressure: f64,
    /// `pressure`, with the background that will fade.
    pub utilization: f64,
    /// See [`seen_idle`].
    pub crowding: f64,
    pub chance_of_waiting: f64,
    /// How long a request keeps a server busy.
    pub demands: Vec<f64>,
    /// Its own service, which for a pool leaves out what it holds.
    pub services: Vec<f64>,
    pub waits: Vec<f64>,
    /// `pressure`, leaving any lock aside.
    at_servers: f64,
    /// The share of the waits that is spent here, and not before a pool that lets only so many in.
    inside_pool: f64,
}

impl Response {
    /// That of the fullest station.
    pub fn pressure(&self) -> f64 {
        let stations = self.stations.iter();
        stations.map(|own| own.pressure).fold(0.0, f64::max)
    }
}

impl StationResponse {
    fn idle(classes: usize) -> Self {
        Self {
            demands: vec![0.0; classes],
            services: vec![0.0; classes],
            waits: vec![0.0; classes],
            ..Self::default()
        }
    }

    fn is_idle(&self, classes: usize) -> bool {
        self.services.len() == classes && self.services.iter().all(|&service| service == 0.0)
    }

    pub fn residence_time(&self, class: usize) -> f64 {
        self.services[class] + self.waits[class]
    }
}

/// The load as one station meets it.
#[derive(Clone, Copy)]
struct Traffic<'a> {
    throughputs: &'a [f64],
    users: &'a [Option<f64>],
    /// Factors of e beyond the heaviest load seen.
    beyond: f64,
    /// The slots of the smallest pool that holds the station.
    admitted: Option<f64>,
    /// For a pool: the pressure at the fullest station that it holds.
    fullest: f64,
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
        let Response {
            stations,
            response_times,
            real,
            real_throughputs,
        } = response;
        real.clear();
        real_throughputs.clear();
        for (class, &throughput) in self.classes.iter().zip(throughputs) {
            let probes = class.probes / throughput.max(f64::MIN_POSITIVE);
            real.push((1.0 - probes).max(0.01));
            real_throughputs.push(throughput * real[real.len() - 1]);
        }
        let load = throughputs.iter().sum::<f64>() / self.reach;
        let beyond = if load > 1.0 { load.ln() } else { 0.0 };

        stations.resize_with(self.stations.len(), StationResponse::default);
        // A pool comes after what it holds, and so holds more than any pool inside it.
        let deepest = self.stations.iter().map(|own| own.held().len()).max();
        for depth in 0..=deepest.unwrap_or(0) {
            for (index, station) in self.stations.iter().enumerate() {
                if station.held().len() != depth {
                    continue;
                }
                let pools = self.stations.iter().filter(|_| deepest > Some(0));
                let pools = pools.filter(|pool| pool.held().contains(&index));
                let traffic = Traffic {
                    throughputs: real_throughputs,
                    users,
                    beyond: beyond.min(FURTHEST_UNSEEN),
                    admitted: pools.map(|pool| pool.setting.servers).reduce(f64::min),
                    fullest: 0.0,
                };
                if !station.is_present()
                    && !station.is_resource()
                    && stations[index].is_idle(real.len())
                {
                    continue;
                }
                let fullest = gather_held(station, index, stations, real.len());
                self.serve(
                    station,
                    Traffic { fullest, ..traffic },
                    &mut stations[index],
                );
            }
        }

        let pace = match self.warming {
            0.0 => 1.0,
            warming => load.clamp(COLDEST, WARMEST).powf(-warming),
        };
        response_times.clear();
        for (index, class) in self.classes.iter().enumerate() {
            let service: f64 = stations.iter().map(|own| own.services[index]).sum();
            let waits: f64 = stations.iter().map(|own| own.waits[index]).sum();
            let time = pace * (class.delay + class.serial * service) + class.serial * waits;
            response_times.push(real[index] * time);
        }
    }

    fn serve(&self, station: &Station, traffic: Traffic, response: &mut StationResponse) {
        if station.is_present() {
            station.occupy(traffic, response);
            self.queue(station, traffic, response);
        } else if station.is_resource() {
            station.occupy(traffic, response);
            // Only users who would overfill it are kept waiting.
            response.services.fill(0.0);
            response
                .waits
                .fill(station.cost * (response.pressure - 1.0).max(0.0) * WALL);
        } else {
            *response = StationResponse::idle(self.classes.len());
        }
    }

    /// Fills in the waits at a station whose occupation is known.
    fn queue(&self, station: &Station, traffic: Traffic, response: &mut StationResponse) {
        let (servers, queues) = (station.peak(), station.queues());
        let total: f64 = traffic.throughputs.iter().sum();
        let mean_demand = if total > 0.0 {
            response.work / total
        } else {
            station.cost
        };
        let at_servers = response.at_servers;
        let longer = station.waiting
            * (1.0 + (self.bursts - 1.0) * response.pressure.min(1.0).powi(2))
            * station
                .variability
                .map_or(1.0, |shape| (1.0 + shape.dispersion()) / 2.0);
        // However uneven the queues, finite users are all in them or not, so only their sum is held down.
        let alike = 1.0 + (queues - 1.0) / (1.0 + 10.0 * (station.skew - 1.0).max(0.0)).powi(2);
        let crowding = response.crowding * longer.max(1.0);
        let idle = |pressure: f64| {
            let apart = crowding * (1.0 - 1.0 / (alike * alike));
            seen_idle(pressure - apart, crowding - apart)
        };
        let sharing = servers / queues;
        let period = match station.kind {
            Kind::Servers { quota_period, .. } => quota_period.unwrap_or(0.0) * station.quota_reach,
            _ => 0.0,
        };
        let services_a_period = if period > 0.0 {
            period / mean_demand.max(1e-9)
        } else {
            0.0
        };
        let pooling = sharing * (1.0 + services_a_period);
        let queueing = |seen: f64| {
            let (chance, backlog) = (
                chance_of_waiting(1.0 - seen, pooling),
                1.0 / (sharing * seen),
            );
            // A quota that runs out late in its period is soon refilled.
            let unforgiven = backlog / (backlog + services_a_period);
            (chance, chance * backlog * unforgiven)
        };
        let seen = idle(at_servers);
        let (chance, mut stretch) = queueing(seen);
        response.chance_of_waiting = chance;
        response.inside_pool = traffic.admitted.map_or(1.0, |slots| {
            let crowding = at_servers.min(1.0) / slots.max(1.0);
            let seen = seen_idle(
                at_servers - (1.0 - POOL_SWING) * crowding,
                POOL_SWING * crowding,
            );
            (queueing(seen).1 / stretch.max(f64::MIN_POSITIVE)).min(1.0)
        });

        let replicas = station.setting.replicas.unwrap_or(1.0);
        if station.skew > 1.0 && replicas > 1.0 {
            let hot = station.skew.min(replicas) / replicas;
            let mean = at_servers / response.imbalance;
            let seen = idle((replicas * mean - at_servers).max(0.0) / (replicas - 1.0));
            stretch = hot * stretch + (1.0 - hot) * queueing(seen).1;
        }
        if station.locked > 0.0 {
            let seen = seen_idle(station.lock_pressure(response), crowding);
            stretch += station.locked.powf(1.0 - station.lock_spread) * wait(seen, 1.0);
            response.chance_of_waiting = response.chance_of_waiting.max(1.0 - seen);
        }
        stretch *= 1.0 - POOL_OVERLAP * traffic.fullest.min(1.0).powi(4);
        // At saturation the solvers share a station by demand, and the two have to meet there.
        let in_turn = self.in_turn * (1.0 - response.pressure.min(1.0).powi(16));
        for (wait, &demand) in response.waits.iter_mut().zip(&response.demands) {
            *wait = longer * stretch * (demand + in_turn * (mean_demand - demand));
        }
    }
}

impl Station {
    fn held(&self) -> &[usize] {
        match &self.kind {
            Kind::Pool { holds } => holds,
            _ => &[],
        }
    }

    /// The logarithm of the cost over that at idle, at a `nominal` utilization that lies so many
    /// factors of e `beyond` the loads seen.
    pub fn cost_trend(&self, nominal: f64, beyond: f64) -> f64 {
        let slope = self.contention.max(GREATEST_ECONOMY);
        let nominal = nominal.min(FURTHEST_CONTENTION);
        if slope >= 0.0 || beyond <= 0.0 {
            return slope * nominal;
        }
        let seen = nominal * (-beyond).exp();
        slope * (seen + ECONOMY_AHEAD * (nominal - seen))
    }

    /// The servers that these `throughputs` would keep busy if the cost stayed as it is at idle.
    pub fn nominal_work(&self, throughputs: &[f64]) -> f64 {
        self.cost * stats::dot(throughputs, &self.weights)
    }

    /// Fills in all but the waits, given `demands` that hold the time at what a pool holds.
    fn occupy(&self, traffic: Traffic, response: &mut StationResponse) {
        let servers = self.peak();
        let weight = stats::dot(traffic.throughputs, &self.weights);
        let nominal = self.cost * (weight + self.setting.others) / servers;
        let trend = self.cost_trend(nominal, traffic.beyond) + self.unseen * traffic.beyond;
        let cost = self.cost * trend.exp();
        let idle_work = self.idle_work();
        let standing = idle_work * self.lasting + cost * self.setting.others;
        let slowing = self.sibling_slowing(cost * weight + standing);

        let (mut work, mut squares) = (0.0, 0.0);
        for (class, &throughput) in traffic.throughputs.iter().enumerate() {
            let own = cost * self.weights[class] * slowing;
            let held = response.demands[class];
            response.services[class] = own / self.lone_rate();
            response.demands[class] = own + held;
            let busy = throughput * (own + held);
            work += busy;
            if let Some(Some(users)) = traffic.users.get(class) {
                squares += busy * busy / users.max(1.0);
            }
        }
        response.work = work;
        response.standing = standing * slowing;
        let taken = work + response.standing;
        let skew = self.skew.min(self.setting.replicas.unwrap_or(1.0)).max(1.0);
        let requests = taken - idle_work * self.lasting * slowing;
        response.imbalance = 1.0 + (skew - 1.0) * requests / taken.max(f64::MIN_POSITIVE);
        // Hyperthreads that are half busy have used more than half of what they can do.
        let capacity = servers * slowing * (1.0 - self.sibling_loss);
        response.at_servers = taken * response.imbalance / capacity;
        response.pressure = response.at_servers.max(self.lock_pressure(response));

        let fading = idle_work * (1.0 - self.lasting) * (1.0 - response.pressure).max(0.0);
        response.busy = taken + fading;
        response.utilization = response.pressure + fading / servers;
        let users = squares / (taken * taken).max(f64::MIN_POSITIVE);
        response.crowding = response.pressure.min(1.0) * users;
    }

    /// Each replica has a lock of its own.
    fn lock_pressure(&self, response: &StationResponse) -> f64 {
        response.work * response.imbalance * self.locked / self.setting.replicas.unwrap_or(1.0)
    }

    /// How many times longer service takes on hyperthreads that get `work` cores' worth to do.
    fn sibling_slowing(&self, work: f64) -> f64 {
        let (threads, loss) = (self.setting.servers, self.sibling_loss);
        if loss == 0.0 || work <= 0.0 {
            return 1.0;
        }
        // The share of the running threads whose sibling runs too. The jobs present are about normal.
        let paired = |busy: f64| {
            let anywhere = (busy / threads).min(1.0);
            let spread = 0.58 * busy.sqrt();
            let over = spread * ((busy - threads / 2.0) / spread).min(500.0).exp().ln_1p();
            let idle_first = (2.0 * over / busy).min(anywhere);
            idle_first + self.scattering * (anywhere - idle_first)
        };
        let miss = |slowing: f64| slowing * (1.0 - loss * paired(work * slowing)) - 1.0;
        let most = 1.0 / (1.0 - loss);
        let (mut before, mut latest) = ((most, miss(most)), (1.0, miss(1.0)));
        for _ in 0..6 {
            let (slowing, missed) = latest;
            if missed.abs() < 1e-9 || missed == before.1 {
                break;
            }
            let next = slowing - missed * (slowing - before.0) / (missed - before.1);
            let next = next.clamp(1.0, most);
            (before, latest) = (latest, (next, miss(next)));
        }
        latest.0
    }
}

/// Starts a station's `demands` off with the time at what it holds, and returns the pressure at the
/// fullest of those.
fn gather_held(
    station: &Station,
    index: usize,
    all: &mut [StationResponse],
    classes: usize,
) -> f64 {
    if all[index].demands.len() != classes {
        all[index] = StationResponse::idle(classes);
    }
    let held = || station.held().iter();
    for class in 0..classes {
        let time =
            |held: &StationResponse| held.services[class] + held.inside_pool * held.waits[class];
        all[index].demands[class] = held().map(|&held| time(&all[held])).sum();
    }
    held().map(|&held| all[held].pressure).fold(0.0, f64::max)
}
