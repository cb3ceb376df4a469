//! Takes open classes, background and delays out of a network, leaving a [`Closed`] one.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use super::closed::{Centre, Closed, Flow};
use super::variable::poisson_queue::PoissonQueue;
use super::{Class, Load, Network, Service, Station, limits, open};

/// A valid network, and the closed one that stands for it.
pub struct Reduction<'a> {
    pub network: Cow<'a, Network>,
    pub closed: Closed,
    /// For each class of the network, its index in `closed`.
    pub classes: Vec<Option<usize>>,
    /// For each station of the network.
    pub stations: Vec<ReducedStation>,
    pub warnings: Vec<String>,
}

/// What became of a station.
pub struct ReducedStation {
    pub role: Role,
    /// Servers that the open classes keep busy.
    pub open_load: f64,
    /// The stretch that a request meets when no closed job is there.
    pub idle_stretch: f64,
    /// Its own rates with 1, 2, … jobs. Empty for a delay.
    pub rates: Rc<[f64]>,
    /// The open traffic's stretch by a Markov chain, once a method has asked for it.
    pub chain_stretch: OnceCell<Option<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// This centre of the closed network.
    Centre(usize),
    /// Closed jobs cause no waiting here: it is a delay, or they do not come.
    Passive,
    /// Its queue grows without end, and holds every user who comes.
    Overloaded,
}

impl<'a> Reduction<'a> {
    pub fn new(network: Cow<'a, Network>) -> Self {
        let mut warnings = Vec::new();
        let traffic: Vec<_> = (network.stations.iter())
            .map(|station| Traffic::at(station, &network, &mut warnings))
            .collect();
        let mut reduction = Self {
            closed: Closed::default(),
            classes: Vec::with_capacity(network.classes.len()),
            stations: Vec::with_capacity(network.stations.len()),
            network,
            warnings,
        };
        for class in 0..reduction.network.classes.len() {
            reduction.add_class(class, &traffic);
        }
        for traffic in traffic {
            reduction.add_station(traffic);
        }
        reduction
    }

    fn add_class(&mut self, class: usize, traffic: &[Traffic]) {
        let mut stations = self.network.stations.iter().zip(traffic);
        let stuck = stations.any(|(station, at)| at.overloaded && station.demands[class] > 0.0);
        self.classes.push(match self.network.classes[class].load {
            Load::Closed { users, think_time } if users > 0 && !stuck => {
                self.closed.users.push(users);
                self.closed.think_times.push(significant(think_time));
                Some(self.closed.users.len() - 1)
            }
            _ => None,
        });
    }

    /// Adds the network's next station.
    fn add_station(&mut self, traffic: Traffic) {
        let station = &self.network.stations[self.stations.len()];
        let demands: Vec<f64> = (station.demands.iter().zip(&self.classes))
            .filter_map(|(demand, class)| class.map(|_| significant(*demand)))
            .collect();
        let mut reduced = ReducedStation {
            role: Role::Passive,
            open_load: traffic.open_load,
            idle_stretch: 1.0,
            rates: traffic.rates.into(),
            chain_stretch: OnceCell::new(),
        };
        let load = traffic.open_load + station.background;
        let mut rates = Rc::clone(&reduced.rates);
        if rates.is_empty() {
            for (think_time, demand) in self.closed.think_times.iter_mut().zip(demands) {
                *think_time += demand;
            }
        } else if traffic.overloaded {
            reduced.role = Role::Overloaded;
        } else {
            let visited = demands.iter().any(|demand| *demand > 0.0);
            let variability = station.variability.filter(|shape| !shape.is_exponential());
            let independent_servers =
                has_independent_servers(station, &rates).then_some(rates.len());
            if load > 0.0 {
                // No more can be here than all the users and one visitor.
                let most = if visited { self.closed.population() } else { 0 };
                rates = open::remaining_rates(&rates, load, most as usize + 1).into();
            }
            reduced.idle_stretch = 1.0 / rates[0];
            if visited {
                reduced.role = Role::Centre(self.closed.centres.len());
                self.closed.centres.push(Centre {
                    station: self.stations.len(),
                    demands,
                    rates,
                    variability,
                    independent_servers,
                });
            }
        }
        self.stations.push(reduced);
    }

    /// The name of a centre's station.
    pub fn name(&self, centre: &Centre) -> &str {
        &self.network.stations[centre.station].name
    }

    /// The throughput of each class of the network, given a `flow` with stretches.
    pub fn throughputs(&self, closed: &Closed, flow: &Flow) -> Vec<f64> {
        self.with_open_classes(|class| closed.throughput(flow, class))
    }

    /// The throughput of each class of the network, given that of each closed class.
    pub fn with_open_classes(&self, closed: impl Fn(usize) -> f64) -> Vec<f64> {
        let throughput = |(class, own): (&Class, &Option<usize>)| match (own, class.load) {
            (Some(own), _) => closed(*own),
            (None, Load::Open { arrival_rate }) => arrival_rate,
            (None, Load::Closed { .. }) => 0.0,
        };
        self.network
            .classes
            .iter()
            .zip(&self.classes)
            .map(throughput)
            .collect()
    }

    /// Multiplies the stretches by `factors`: for each class of the network, one at each centre.
    pub fn scale(&self, flow: &mut Flow, factors: Vec<f64>) {
        let centres = self.closed.centres.len();
        for (class, factors) in self.classes.iter().zip(factors.chunks(centres)) {
            let Some(class) = class else { continue };
            let stretches = flow.stretches[class * centres..].iter_mut();
            stretches.zip(factors).for_each(|(it, by)| *it *= by);
        }
        flow.visitor_factors = factors;
    }

    /// A station by itself, if its service is variable and it has a queue that is stable.
    pub fn poisson_queue(&self, index: usize) -> Option<PoissonQueue<'_>> {
        let (station, reduced) = (&self.network.stations[index], &self.stations[index]);
        let shape = station
            .variability
            .filter(|shape| !shape.is_exponential())?;
        (!reduced.rates.is_empty() && reduced.role != Role::Overloaded).then(|| PoissonQueue {
            rates: &reduced.rates,
            shape,
            independent_servers: has_independent_servers(station, &reduced.rates),
        })
    }

    /// The stations at which the shape of the service times matters, and what became of them.
    pub fn variable_stations(&self) -> impl Iterator<Item = (&Station, &ReducedStation)> {
        let stations = self.network.stations.iter().zip(&self.stations);
        stations.filter(|(station, reduced)| {
            let queues = match reduced.role {
                Role::Centre(_) => true,
                Role::Passive => reduced.open_load > 0.0 && station.service != Service::Delay,
                Role::Overloaded => false,
            };
            queues
                && station
                    .variability
                    .is_some_and(|shape| !shape.is_exponential())
        })
    }
}

/// One server is the same either way, and steady service has no chain for several.
fn has_independent_servers(station: &Station, rates: &[f64]) -> bool {
    let has_two_phases = station.variability.is_some_and(|shape| shape.scv > 1.0);
    station.independent_servers && has_two_phases && rates.len() > 1
}

fn significant(time: f64) -> f64 {
    if time < limits::NEGLIGIBLE { 0.0 } else { time }
}

/// A station's rates, and the open traffic against them.
struct Traffic {
    /// Empty for a delay.
    rates: Vec<f64>,
    open_load: f64,
    overloaded: bool,
}

impl Traffic {
    fn at(station: &Station, network: &Network, warnings: &mut Vec<String>) -> Self {
        let offered = network.classes.iter().zip(&station.demands);
        let open_load = offered.fold(0.0, |load, (class, demand)| match class.load {
            Load::Open { arrival_rate } => load + arrival_rate * demand,
            Load::Closed { .. } => load,
        });
        let load = open_load + station.background;
        // A load within rounding of a rate has reached it: 3 × (1/3) must not pass for stable.
        let swamps = |rate: f64| load >= rate * (1.0 - 1e-12);
        let mut rates = rates(&station.service);
        let mut overloaded = false;
        if let (Some(peak), Some(&last)) = (station.service.largest_speedup(), rates.last()) {
            let name = &station.name;
            if last < peak && (open_load > 0.0 || swamps(last)) {
                rates.truncate(rates.iter().take_while(|rate| **rate < peak).count() + 1);
                warnings.push(format!(
                    "station `{name}` slows down past {0} jobs, which open arrivals would not \
                     survive; it is held at its peak, as if a concurrency limit of {0} guarded it",
                    rates.len()
                ));
            }
            overloaded = swamps(peak);
            if overloaded {
                warnings.push(format!(
                    "station `{name}` is overloaded: its utilization would be {:.2}, so its queue \
                     grows without end",
                    load / peak
                ));
            }
        }
        Self {
            rates,
            open_load,
            overloaded,
        }
    }
}

fn rates(service: &Service) -> Vec<f64> {
    match service {
        Service::Delay => Vec::new(),
        Service::Servers(servers) => (1..=servers.ceil() as u32)
            .map(|jobs| servers.min(f64::from(jobs)))
            .collect(),
        Service::Speedup(curve) => curve.clone(),
    }
}
