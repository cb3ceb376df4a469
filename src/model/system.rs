//! A system's parameters. Times are in seconds, and rates in requests a second.

use std::sync::Arc;

use super::curve::Curve;
use crate::observations::Pods;
use crate::queueing::Variability;

#[derive(Clone, Debug)]
pub struct Model {
    pub classes: Vec<Class>,
    pub stations: Vec<Station>,
    /// How many times longer bursts of arrivals make the waits near saturation.
    pub bursts: f64,
    /// The power of the load by which answers get quicker, as caches and cores stay warm.
    pub warming: f64,
    /// From 0, where a request waits in proportion to its own demand, to 1, where all wait alike.
    pub in_turn: f64,
    /// The heaviest throughput that the fit saw, before a release too.
    pub reach: f64,
    /// What was measured, by ascending load. The last is the heaviest load seen.
    pub measured: Vec<Measurement>,
    /// Whether it comes from a load test's table, which has no "today".
    pub load_test: bool,
}

/// One kind of request, at today's busy level.
#[derive(Clone, Debug)]
pub struct Class {
    pub name: String,
    pub throughput: f64,
    /// As measured, where it is.
    pub response_time: Option<f64>,
    /// `None` for an open class.
    pub population: Option<Population>,
    /// The part of its response time that no station explains.
    pub delay: f64,
    /// The share of its time at the stations that holds up the answer; less than 1 when calls run
    /// in parallel or after the reply.
    pub serial: f64,
    /// Requests a second that are counted and cost nothing.
    pub probes: f64,
    /// Its response times in the busy steps, where a histogram is watched.
    pub histogram: Option<Histogram>,
}

/// The users of a closed class.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    pub users: f64,
    pub think_time: f64,
}

/// A distribution of response times, and the load that it was measured at.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// Each finite bucket's upper bound, and the share of requests that took no longer.
    pub buckets: Vec<(f64, f64)>,
    pub mean: Option<f64>,
    /// As a multiple of today's load.
    pub load: f64,
}

/// Something that requests queue for.
#[derive(Clone, Debug)]
pub struct Station {
    pub name: String,
    pub kind: Kind,
    /// The service that a request of weight 1 needs when the station is idle.
    pub cost: f64,
    /// By class.
    pub weights: Vec<f64>,
    pub visits: Vec<f64>,
    /// What forecasts use: the autoscaler's limit, or else `now`.
    pub setting: Setting,
    pub now: Setting,
    /// Servers that no request keeps busy, with the replicas that there are `now`.
    pub background: f64,
    /// The share of the background that stays under load. Wake-ups and cold caches do not.
    pub lasting: f64,
    /// The change in the logarithm of the cost from idle to full.
    pub contention: f64,
    /// The same for each factor of e beyond the heaviest load seen.
    pub unseen: f64,
    /// Waits over those of exponential service.
    pub waiting: f64,
    /// From 0, one queue for all, to 1, a queue for each replica (or server, without replicas).
    pub separation: f64,
    /// The busiest replica's requests over an even share.
    pub skew: f64,
    /// The share of the service that only one request at a time can get at each replica.
    pub locked: f64,
    /// From 0, a plain mutex, to 1, where every request slows the others as in Amdahl's law.
    pub lock_spread: f64,
    /// The share of a quota period's CPU time that a replica has the threads to spend at once.
    pub quota_reach: f64,
    /// The speed that a hyperthread loses while its sibling runs.
    pub sibling_loss: f64,
    /// From 0, where idle cores are used first, to 1, where threads land anywhere.
    pub scattering: f64,
    /// As configured or estimated; the solvers take it from there.
    pub variability: Option<Variability>,
    /// Whether a slow request holds up only its own server.
    pub independent_servers: bool,
    pub dispersion: Option<Dispersion>,
    pub pods: Pods,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Cores, threads or disks.
    Servers {
        /// Where they are a CPU quota: the time between refills.
        quota_period: Option<f64>,
        hyperthreads: bool,
    },
    /// Slots that stay taken while a request visits these stations, at any depth.
    Pool { holds: Vec<usize> },
    /// A station known by its rate with each number of jobs.
    Curve {
        curve: Arc<Curve>,
        /// Where in its interval the curve lies, in standard deviations.
        deviations: f64,
        /// The curve's highest rate there.
        peak: f64,
        /// False when it stands for a whole system.
        watched: bool,
    },
    /// A queue that only response times can show. With no cost, there is none.
    Unwatched,
    /// Something whose use follows the load, as a share of its limit. It is a ceiling, and takes no time.
    Resource,
}

/// What operators and other callers do to a station, which may differ from step to step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub servers: f64,
    pub replicas: Option<f64>,
    /// Other callers' requests a second, as so many of weight 1.
    pub others: f64,
}

/// How bursty a station's service is; 1 for exponential service.
#[derive(Clone, Copy, Debug)]
pub struct Dispersion {
    pub index: f64,
    /// Whether short and long windows agree on it. If not, it is not used.
    pub settled: bool,
}

/// The whole system at one level of load.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub users: Option<f64>,
    pub throughput: f64,
    pub response_time: Option<f64>,
}

impl Model {
    /// A system with nothing out of the ordinary.
    pub fn new(classes: Vec<Class>, stations: Vec<Station>, measured: Vec<Measurement>) -> Self {
        let seen = measured.iter().map(|level| level.throughput);
        Self {
            reach: seen.fold(f64::MIN_POSITIVE, f64::max),
            classes,
            stations,
            bursts: 1.0,
            warming: 0.0,
            in_turn: 0.0,
            measured,
            load_test: false,
        }
    }

    /// Today's throughput, all classes together.
    pub fn throughput(&self) -> f64 {
        self.classes.iter().map(|class| class.throughput).sum()
    }

    /// Today's throughput, by class.
    pub fn throughputs(&self) -> Vec<f64> {
        self.classes.iter().map(|class| class.throughput).collect()
    }

    /// Today's load, by class: users for a closed one, and arrivals a second for an open one.
    pub fn amounts(&self) -> Vec<f64> {
        let amount = |class: &Class| {
            let population = class.population;
            population.map_or(class.throughput, |population| population.users)
        };
        self.classes.iter().map(amount).collect()
    }

    /// Today's users, if any class is closed.
    pub fn users(&self) -> Option<f64> {
        let populations = self.classes.iter().filter_map(|class| class.population);
        populations
            .map(|population| population.users)
            .reduce(|sum, users| sum + users)
    }

    /// The heaviest load that was measured.
    pub fn heaviest(&self) -> Measurement {
        self.measured
            .last()
            .copied()
            .unwrap_or_else(|| Measurement {
                users: self.users(),
                throughput: self.throughput(),
                response_time: None,
            })
    }

    /// The model on the servers that are there now, not those that an autoscaler could add.
    pub fn as_measured(&self) -> Self {
        let mut model = self.clone();
        for station in &mut model.stations {
            station.setting = station.now;
        }
        model
    }

    /// A class's time in service at all stations, when it has the system to itself.
    pub fn service_time(&self, class: usize) -> f64 {
        let stations = self.stations.iter();
        stations
            .filter(|station| station.is_present())
            .map(|station| station.demand(class) / station.lone_rate())
            .sum()
    }

    /// The part of that which is spent at watched stations.
    pub fn watched_service_time(&self, class: usize) -> f64 {
        let unwatched = self
            .stations
            .iter()
            .filter(|own| matches!(own.kind, Kind::Unwatched));
        self.service_time(class) - unwatched.map(|own| own.demand(class)).sum::<f64>()
    }

    /// A class's response time when it has the system to itself.
    pub fn unloaded_response_time(&self, class: usize) -> f64 {
        self.classes[class].delay + self.classes[class].serial * self.service_time(class)
    }

    /// Splits that time into service and delay, or overlaps the service where it does not fit.
    pub fn set_unloaded_response_time(&mut self, class: usize, time: f64) {
        let service = self.service_time(class);
        let class = &mut self.classes[class];
        class.delay = (time - service).max(0.0);
        class.serial = if time < service { time / service } else { 1.0 };
    }

    /// Other callers' completions at a station, as so many of the system's own requests.
    pub fn others(&self, station: usize, completions: Option<f64>) -> f64 {
        let visits = crate::stats::dot(&self.throughputs(), &self.stations[station].visits);
        let requests = completions.map(|completions| completions * self.throughput() / visits);
        requests
            .filter(|requests| requests.is_finite())
            .unwrap_or(0.0)
    }

    /// The stations that requests visit, with their indexes.
    pub fn present_stations(&self) -> impl Iterator<Item = (usize, &Station)> {
        let stations = self.stations.iter().enumerate();
        stations.filter(|(_, station)| station.is_present())
    }

    /// A station with replicas, and those that live in the same ones.
    pub fn sharing_replicas(&self, station: usize) -> impl Iterator<Item = usize> {
        let owner = |station: usize| {
            let own = &self.stations[station];
            own.setting
                .replicas
                .map(|_| own.pods.sidecar_of.as_ref().unwrap_or(&own.name))
        };
        let wanted = owner(station);
        (0..self.stations.len()).filter(move |&other| wanted.is_some() && owner(other) == wanted)
    }

    /// `wanted`, changed as little as needed to differ from every station's name.
    pub fn unused_name(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.stations.iter().any(|station| station.name == name) {
            name.push('_');
        }
        name
    }
}

impl Class {
    /// An open class whose whole response time is spent at the stations.
    pub fn new(name: String, throughput: f64) -> Self {
        Self {
            name,
            throughput,
            response_time: None,
            population: None,
            delay: 0.0,
            serial: 1.0,
            probes: 0.0,
            histogram: None,
        }
    }
}

impl Kind {
    pub fn along(curve: Curve, watched: bool) -> Self {
        Self::Curve {
            peak: curve.peak(0.0),
            curve: Arc::new(curve),
            deviations: 0.0,
            watched,
        }
    }
}

impl Setting {
    pub fn of_servers(servers: f64) -> Self {
        Self {
            servers,
            replicas: None,
            others: 0.0,
        }
    }

    /// So many replicas of the present size.
    pub fn with_replicas(self, replicas: f64) -> Self {
        Self {
            servers: self.servers / self.replicas.unwrap_or(1.0) * replicas,
            replicas: Some(replicas),
            ..self
        }
    }
}

impl Station {
    /// One exponential server that each class visits once.
    pub fn new(name: String, kind: Kind, cost: f64, weights: Vec<f64>) -> Self {
        Self {
            name,
            kind,
            cost,
            visits: vec![1.0; weights.len()],
            weights,
            setting: Setting::of_servers(1.0),
            now: Setting::of_servers(1.0),
            background: 0.0,
            lasting: 1.0,
            contention: 0.0,
            unseen: 0.0,
            waiting: 1.0,
            separation: 0.0,
            skew: 1.0,
            locked: 0.0,
            lock_spread: 0.0,
            quota_reach: 1.0,
            sibling_loss: 0.0,
            scattering: 0.0,
            variability: None,
            independent_servers: false,
            dispersion: None,
            pods: Pods::default(),
        }
    }

    /// The service that one request needs when the station is idle; a pool's own part only.
    pub fn demand(&self, class: usize) -> f64 {
        self.cost * self.weights[class]
    }

    /// Whether requests visit it.
    pub fn is_present(&self) -> bool {
        match self.kind {
            Kind::Unwatched => self.cost > 0.0,
            Kind::Resource => false,
            _ => true,
        }
    }

    /// For a pool: the stations that a request visits while it keeps its slot.
    pub fn held(&self) -> &[usize] {
        match &self.kind {
            Kind::Pool { holds } => holds,
            _ => &[],
        }
    }

    pub fn is_resource(&self) -> bool {
        matches!(self.kind, Kind::Resource)
    }

    /// Whether it stands for a known resource, to which servers could be added.
    pub fn is_watched(&self) -> bool {
        !matches!(
            self.kind,
            Kind::Unwatched | Kind::Resource | Kind::Curve { watched: false, .. }
        )
    }

    pub fn curve(&self) -> Option<&Curve> {
        match &self.kind {
            Kind::Curve { curve, .. } => Some(curve),
            _ => None,
        }
    }

    /// Whether the history shows a limit at all: a curve that has not bent does not.
    pub fn has_ceiling(&self) -> bool {
        self.curve().is_none_or(|curve| curve.bent)
    }

    /// A curve was measured on the servers that there are now. More are copies of that station.
    pub fn copies(&self) -> f64 {
        self.setting.servers / self.now.servers
    }

    /// The most servers that can be busy.
    pub fn peak(&self) -> f64 {
        match self.kind {
            Kind::Curve { peak, .. } => peak * self.copies(),
            _ => self.setting.servers,
        }
    }

    /// How fast a job runs when alone: below 1 only on a fraction of a server that is no quota.
    pub fn lone_rate(&self) -> f64 {
        match self.kind {
            Kind::Servers {
                quota_period: Some(_),
                ..
            } => 1.0,
            _ => self.peak().min(1.0),
        }
    }

    /// Idle work comes with each replica.
    pub fn idle_work(&self) -> f64 {
        let replicas = self.setting.replicas.zip(self.now.replicas);
        self.background * replicas.map_or(1.0, |(replicas, now)| replicas / now)
    }

    /// How many queues its servers act as. Only a blind balancer leaves one replica hot.
    pub fn queues(&self) -> f64 {
        let units = self.setting.replicas.unwrap_or(self.setting.servers);
        match self.separation.max((3.0 * (self.skew - 1.0)).min(1.0)) {
            0.0 => 1.0,
            separation => units.max(1.0).powf(separation),
        }
    }

    /// Whether a product-form network holds it as it is, apart from the length of its waits.
    pub fn is_product_form(&self) -> bool {
        let plain = match self.kind {
            Kind::Servers {
                quota_period,
                hyperthreads,
            } => quota_period.is_none() && !hyperthreads,
            Kind::Pool { .. } => false,
            Kind::Curve { .. } | Kind::Unwatched | Kind::Resource => true,
        };
        plain && self.locked == 0.0 && self.queues() == 1.0
    }

    /// Its rate with 1, 2, … jobs over the rate with one.
    pub fn speedup(&self) -> Vec<f64> {
        if let Kind::Curve {
            curve, deviations, ..
        } = &self.kind
        {
            return curve.rates(*deviations, self.copies());
        }
        let servers = self.setting.servers;
        // Erlang's loss formula gives the idle time of a lock that so many jobs come back to.
        let mut idle = 1.0;
        let rate = |jobs: u32| {
            let (jobs, locked) = (
                f64::from(jobs),
                self.locked / self.setting.replicas.unwrap_or(1.0),
            );
            if locked == 0.0 {
                let shared = (2.0 * jobs.min(servers) - servers).max(0.0);
                return jobs.min(servers) - self.sibling_loss * shared;
            }
            let outside = (1.0 - locked) / locked;
            idle = outside * idle / (jobs + outside * idle);
            let (mutex, amdahl) = ((1.0 - idle) / locked, jobs / (1.0 + locked * (jobs - 1.0)));
            (mutex + self.lock_spread * (amdahl - mutex)).min(servers)
        };
        let jobs = servers.ceil().min(crate::queueing::limits::SERVERS as f64);
        (1..=jobs as u32).map(rate).collect()
    }
}
