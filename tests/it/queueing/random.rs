//! Seeded random networks, for the tests and for the benchmark of the methods' errors.

use std::ops::{Range, RangeInclusive};

use fastrand::Rng;
use loadcast::queueing::{Class, Network, Service, Station, Variability};

/// A kind of network.
#[derive(Clone)]
pub struct Family {
    pub closed_classes: RangeInclusive<usize>,
    pub open_classes: RangeInclusive<usize>,
    /// In each closed class.
    pub users: RangeInclusive<u32>,
    pub stations: RangeInclusive<usize>,
    /// Whether a station may have several servers or a speedup curve.
    pub load_dependent: bool,
    /// The first station's `scv`, with autocorrelation half of the time where it is above 1.
    pub scv: Option<RangeInclusive<f64>>,
}

impl Family {
    pub const PLAIN: Self = Self {
        closed_classes: 1..=3,
        open_classes: 0..=0,
        users: 1..=12,
        stations: 2..=5,
        load_dependent: false,
        scv: None,
    };

    /// Far past any lattice, at stations with several servers.
    pub const LARGE: Self = Self {
        closed_classes: 2..=30,
        users: 10..=30_000,
        stations: 2..=20,
        load_dependent: true,
        ..Self::PLAIN
    };

    pub fn networks(self, count: u64) -> impl Iterator<Item = Network> {
        self.seeded(0..count)
    }

    pub fn seeded(self, seeds: Range<u64>) -> impl Iterator<Item = Network> {
        seeds.map(move |seed| self.network(&mut Rng::with_seed(seed)))
    }

    fn network(&self, rng: &mut Rng) -> Network {
        let closed = rng.usize(self.closed_classes.clone());
        let open = rng.usize(self.open_classes.clone());
        let mut stations: Vec<_> = (0..rng.usize(self.stations.clone()))
            .map(|index| self.station(index, closed + open, rng))
            .collect();
        if let Some(scv) = &self.scv {
            stations[0].variability = Some(variability(spread(rng, scv.clone()), rng));
        }
        // Loads are drawn around the knee, where the methods differ most.
        let bottleneck = |class: usize| {
            let times = stations
                .iter()
                .map(|at| at.demands[class] / last_rate(&at.service));
            times.fold(0.0, f64::max)
        };
        let mut classes = Vec::new();
        for class in 0..closed {
            let users = rng.u32(self.users.clone());
            let knee = f64::from(users) * closed as f64 * bottleneck(class);
            let think_time = if rng.u8(..4) == 0 {
                0.0
            } else {
                knee * spread(rng, 0.3..=3.0)
            };
            classes.push(Class::closed(format!("c{class}"), users, think_time));
        }
        let most = if closed > 0 { 0.4 } else { 0.85 };
        for class in closed..closed + open {
            let rate = spread(rng, most / 3.0..=most) / (open as f64 * bottleneck(class));
            classes.push(Class::open(format!("c{class}"), rate));
        }
        Network { classes, stations }
    }

    fn station(&self, index: usize, classes: usize, rng: &mut Rng) -> Station {
        let service = match rng.u8(..3) {
            1 if self.load_dependent => Service::Servers(f64::from(rng.u8(3..=16)) / 2.0),
            2 if self.load_dependent => {
                let contention = spread(rng, 0.02..=0.4);
                let amdahl = |jobs: u8| f64::from(jobs) / (1.0 + contention * f64::from(jobs - 1));
                Service::Speedup((1..=rng.u8(2..=8)).map(amdahl).collect())
            }
            _ => Service::Servers(1.0),
        };
        let demands = (0..classes).map(|_| last_rate(&service) * spread(rng, 0.01..=0.1));
        Station::new(format!("s{index}"), demands.collect(), service)
    }
}

fn variability(scv: f64, rng: &mut Rng) -> Variability {
    let decay = if scv > 1.0 && rng.bool() {
        0.9 * rng.f64()
    } else {
        0.0
    };
    Variability {
        autocorrelation: decay * (scv - 1.0).max(0.0) / (2.0 * scv),
        ..Variability::from_scv(scv)
    }
}

/// Evenly spread in the logarithm.
pub fn spread(rng: &mut Rng, range: RangeInclusive<f64>) -> f64 {
    range.start() * (range.end() / range.start()).powf(rng.f64())
}

/// The work that a station does in a second with this many jobs.
pub fn rate(service: &Service, jobs: usize) -> f64 {
    match service {
        Service::Servers(servers) => servers.min(jobs as f64),
        Service::Speedup(curve) => curve[jobs.min(curve.len()) - 1],
        _ => jobs as f64,
    }
}

fn last_rate(service: &Service) -> f64 {
    rate(service, usize::MAX)
}
