//! One station under a load.
//!
//! Each station is an M/M/m queue, bent by what is known of it. A quota serves at full speed, and makes
//! requests wait only in a period that brings more work than it allows. A pool's service is the time that a
//! request spends at what it holds. Waits are corrected for a finite number of users.

use super::system::{Kind, Model, Station};
use super::waiting::{chance_of_waiting, seen_idle, wait};
use crate::stats;

/// No trend in a cost is followed past this many times the servers.
const FURTHEST_CONTENTION: f64 = 1.5;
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
    /// Whether it has been filled since it was last [`reset`](Self::reset).
    is_filled: bool,
}

impl StationResponse {
    pub fn residence_time(&self, class: usize) -> f64 {
        self.services[class] + self.waits[class]
    }

    /// The part of that for which a pool that holds the station keeps its slot.
    pub(super) fn held_time(&self, class: usize) -> f64 {
        self.services[class] + self.inside_pool * self.waits[class]
    }

    /// As with no work at all.
    pub(super) fn reset(&mut self, classes: usize) {
        if !self.is_filled && self.demands.len() == classes {
            return;
        }
        let zeros = |times: &mut Vec<f64>| {
            times.clear();
            times.extend((0..classes).map(|_| 0.0));
            std::mem::take(times)
        };
        *self = Self {
            demands: zeros(&mut self.demands),
            services: zeros(&mut self.services),
            waits: zeros(&mut self.waits),
            ..Self::default()
        };
    }
}

/// The load as one station meets it.
#[derive(Clone, Copy)]
pub(super) struct Traffic<'a> {
    pub throughputs: &'a [f64],
    pub total: f64,
    pub users: &'a [Option<f64>],
    /// Factors of e beyond the heaviest load seen.
    pub beyond: f64,
    /// For a pool, whose `demands` then start at the time spent at what it holds: the pressure at
    /// the fullest of those.
    pub fullest_held: Option<f64>,
}

/// What does not depend on the load at a station. A fit tries thousands of loads, so this is
/// worked out first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub station: usize,
    /// One server's share of them all.
    per_server: f64,
    /// The servers that share one queue.
    sharing: f64,
    /// The share of the correction for finite users that separate queues do not get.
    apart: f64,
    /// How many times its demand a lone request's service takes.
    lone_stretch: f64,
    /// Idle work that stays under load, and that goes.
    lasting: f64,
    fading: f64,
    /// What the busiest replica has over an even share of the requests.
    skew: f64,
    /// The share of the work that falls on one replica's lock, and how much of its wait is felt.
    locked: f64,
    lock_weight: f64,
    /// Waits over those of exponential service.
    waiting: f64,
    /// For a quota: the CPU time that one server can spend at once.
    quota: f64,
    /// The slots of the smallest pool that holds the station.
    admitted: Option<f64>,
}

impl Queue {
    pub fn at(model: &Model, index: usize) -> Self {
        let station = &model.stations[index];
        let (servers, queues) = (station.peak(), station.queues());
        let (replicas, idle_work) = (station.setting.replicas.unwrap_or(1.0), station.idle_work());
        // However uneven the queues, finite users are all in them or not, so only their sum is held down.
        let alike = 1.0 + (queues - 1.0) / (1.0 + 10.0 * (station.skew - 1.0).max(0.0)).powi(2);
        let dispersion = station.variability.map_or(1.0, |shape| shape.dispersion());
        let pools = (model.stations.iter()).filter(|pool| pool.held().contains(&index));
        Self {
            station: index,
            per_server: 1.0 / servers,
            sharing: servers / queues,
            apart: 1.0 - 1.0 / (alike * alike),
            lone_stretch: 1.0 / station.lone_rate(),
            lasting: idle_work * station.lasting,
            fading: idle_work * (1.0 - station.lasting),
            skew: station.skew.min(replicas).max(1.0) - 1.0,
            locked: station.locked / replicas,
            lock_weight: match station.locked {
                0.0 => 0.0,
                locked => locked.powf(1.0 - station.lock_spread),
            },
            waiting: station.waiting * (1.0 + dispersion) / 2.0,
            quota: match station.kind {
                Kind::Servers { quota_period, .. } => {
                    quota_period.unwrap_or(0.0) * station.quota_reach
                }
                _ => 0.0,
            },
            admitted: pools.map(|pool| pool.setting.servers).reduce(f64::min),
        }
    }

    pub fn serve(&self, model: &Model, traffic: Traffic, response: &mut StationResponse) {
        let station = &model.stations[self.station];
        response.is_filled = true;
        self.occupy(station, traffic, response);
        if station.is_resource() {
            // Only users who would overfill it are kept waiting.
            let wait = station.cost * (response.pressure - 1.0).max(0.0) * WALL;
            response.services.fill(0.0);
            response.waits.fill(wait);
        } else {
            self.delay(model, station, traffic, response);
        }
    }

    /// Fills in all but the waits.
    fn occupy(&self, station: &Station, traffic: Traffic, response: &mut StationResponse) {
        let others = station.setting.others;
        let weight = stats::dot(traffic.throughputs, &station.weights);
        let nominal = station.cost * self.per_server * (weight + others);
        let trend = station.cost_trend(nominal, traffic.beyond) + station.unseen * traffic.beyond;
        let cost = station.cost * if trend == 0.0 { 1.0 } else { trend.exp() };
        let standing = self.lasting + cost * others;
        let slowing = station.sibling_slowing(cost * weight + standing);

        let (mut work, mut squares) = (0.0, 0.0);
        for (class, &throughput) in traffic.throughputs.iter().enumerate() {
            let own = cost * station.weights[class] * slowing;
            let held = traffic
                .fullest_held
                .map_or(0.0, |_| response.demands[class]);
            response.services[class] = own * self.lone_stretch;
            response.demands[class] = own + held;
            let busy = throughput * (own + held);
            work += busy;
            if let Some(Some(users)) = traffic.users.get(class) {
                squares += busy * busy * users.max(1.0).recip();
            }
        }
        response.work = work;
        response.standing = standing * slowing;
        let taken = work + response.standing;
        let per_taken = taken.max(f64::MIN_POSITIVE).recip();
        response.imbalance = match self.skew {
            0.0 => 1.0,
            skew => 1.0 + skew * (taken - self.lasting * slowing) * per_taken,
        };
        // Hyperthreads that are half busy have used more than half of what they can do.
        let per_capacity = self.per_server / (slowing * (1.0 - station.sibling_loss));
        response.at_servers = taken * response.imbalance * per_capacity;
        response.pressure = response.at_servers.max(self.lock_pressure(response));

        let fading = self.fading * (1.0 - response.pressure).max(0.0);
        response.busy = taken + fading;
        response.utilization = response.pressure + fading * self.per_server;
        response.crowding = response.pressure.min(1.0) * (squares * per_taken * per_taken);
    }

    /// Fills in the waits at a station whose occupation is known.
    fn delay(
        &self,
        model: &Model,
        station: &Station,
        traffic: Traffic,
        response: &mut StationResponse,
    ) {
        let mean_demand = match traffic.total > 0.0 {
            true => response.work / traffic.total,
            false => station.cost,
        };
        let (at_servers, full) = (response.at_servers, response.pressure.min(1.0));
        let longer = self.waiting * (1.0 + (model.bursts - 1.0) * full * full);
        let crowding = response.crowding * longer.max(1.0);
        let apart = crowding * self.apart;
        let idle = |pressure: f64| seen_idle(pressure - apart, crowding - apart);
        let (chance, mut stretch) = self.queueing(idle(at_servers), mean_demand);
        response.chance_of_waiting = chance;
        response.inside_pool = self.admitted.map_or(1.0, |slots| {
            let crowding = at_servers.min(1.0) / slots.max(1.0);
            let seen = seen_idle(
                at_servers - (1.0 - POOL_SWING) * crowding,
                POOL_SWING * crowding,
            );
            (self.queueing(seen, mean_demand).1 / stretch.max(f64::MIN_POSITIVE)).min(1.0)
        });

        if self.skew > 0.0 {
            let replicas = station.setting.replicas.unwrap_or(1.0);
            let (hot, mean) = (
                (1.0 + self.skew) / replicas,
                at_servers / response.imbalance,
            );
            let seen = idle((replicas * mean - at_servers).max(0.0) / (replicas - 1.0));
            stretch = hot * stretch + (1.0 - hot) * self.queueing(seen, mean_demand).1;
        }
        if self.locked > 0.0 {
            let seen = seen_idle(self.lock_pressure(response), crowding);
            stretch += self.lock_weight * wait(seen, 1.0);
            response.chance_of_waiting = response.chance_of_waiting.max(1.0 - seen);
        }
        if let Some(fullest) = traffic.fullest_held {
            stretch *= 1.0 - POOL_OVERLAP * fullest.min(1.0).powi(4);
        }
        // At saturation the solvers share a station by demand, and the two have to meet there.
        let in_turn = model.in_turn * (1.0 - full.powi(16));
        for (wait, &demand) in response.waits.iter_mut().zip(&response.demands) {
            *wait = longer * stretch * (demand + in_turn * (mean_demand - demand));
        }
    }

    /// The chance of waiting, and the mean wait in services, for arrivals that see this `idle` share.
    fn queueing(&self, idle: f64, mean_demand: f64) -> (f64, f64) {
        let backlog = 1.0 / (self.sharing * idle);
        if self.quota <= 0.0 {
            let chance = chance_of_waiting(1.0 - idle, self.sharing);
            return (chance, chance * backlog);
        }
        let services_a_period = self.quota / mean_demand.max(1e-9);
        let chance = chance_of_waiting(1.0 - idle, self.sharing * (1.0 + services_a_period));
        // A quota that runs out late in its period is soon refilled.
        let unforgiven = backlog / (backlog + services_a_period);
        (chance, chance * backlog * unforgiven)
    }

    /// Each replica has a lock of its own.
    fn lock_pressure(&self, response: &StationResponse) -> f64 {
        response.work * response.imbalance * self.locked
    }
}

impl Station {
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
