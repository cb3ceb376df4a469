//! The model that every solver takes. Times are in seconds, rates in requests a second.

/// Classes of requests and the stations that serve them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    /// The kinds of request.
    pub classes: Vec<Class>,
    /// The resources, in the order that a request meets them.
    pub stations: Vec<Station>,
}

/// One kind of request.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    /// Used in results and errors.
    pub name: String,
    /// What drives it.
    pub load: Load,
}

impl Class {
    /// A fixed number of users, who think between requests.
    pub fn closed(name: impl Into<String>, users: u32, think_time: f64) -> Self {
        Self {
            name: name.into(),
            load: Load::Closed { users, think_time },
        }
    }

    /// Requests that arrive at random.
    pub fn open(name: impl Into<String>, arrival_rate: f64) -> Self {
        Self {
            name: name.into(),
            load: Load::Open { arrival_rate },
        }
    }
}

/// What drives a class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// A fixed number of users, each of whom waits for an answer and thinks before asking again.
    Closed {
        /// How many there are.
        users: u32,
        /// The mean pause between an answer and the next request.
        think_time: f64,
    },
    /// Requests that arrive at random, however slow the answers are.
    Open {
        /// Requests a second.
        arrival_rate: f64,
    },
}

/// A resource that requests visit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// Used in results and errors.
    pub name: String,
    /// For each class, the service that one request needs here over all its visits.
    pub demands: Vec<f64>,
    /// How its rate depends on the jobs present.
    pub service: Service,
    /// Servers kept busy by work that belongs to no class.
    pub background: f64,
    /// How far service times depart from the exponential; `None` when they do not.
    pub variability: Option<Variability>,
    /// Whether each of its [`Service::Servers`] draws its own service times, so that a slow request
    /// holds up one server only. Otherwise they slow down together. It takes no autocorrelation.
    pub independent_servers: bool,
}

impl Station {
    /// A station with exponential service and no background work.
    pub fn new(name: impl Into<String>, demands: Vec<f64>, service: Service) -> Self {
        Self {
            name: name.into(),
            demands,
            service,
            background: 0.0,
            variability: None,
            independent_servers: false,
        }
    }
}

/// How a station's rate depends on the jobs present.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Service {
    /// Nobody ever waits.
    Delay,
    /// With `n` jobs it works `min(n, servers)` times as fast as one server. May be fractional.
    Servers(f64),
    /// The rate with 1, 2, … jobs over the rate with one. The last value holds on.
    Speedup(Vec<f64>),
}

impl Service {
    /// The most that it can do, in busy servers. `None` for a delay.
    pub fn largest_speedup(&self) -> Option<f64> {
        match self {
            Self::Delay => None,
            Self::Servers(servers) => Some(*servers),
            Self::Speedup(curve) => curve.iter().copied().reduce(f64::max),
        }
    }
}

/// The shape of a station's service times, beyond their mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variability {
    /// Variance over the squared mean: 0 is constant, 1 exponential.
    pub scv: f64,
    /// Fixes the third moment; without it the two phases have balanced means.
    pub skewness: Option<f64>,
    /// Between one service time and the next.
    pub autocorrelation: f64,
}
