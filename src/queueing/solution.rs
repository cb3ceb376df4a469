//! What every solver returns. Classes and stations keep the network's order.

use super::Method;

/// The steady state of a network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The method that gave it; never [`Method::Auto`].
    pub method: Method,
    /// Whether the method is exact for this network.
    pub exact: bool,
    /// Whether an iterative method settled.
    pub converged: bool,
    /// How many steps an iterative method took.
    pub iterations: usize,
    /// One for each class.
    pub classes: Vec<ClassSolution>,
    /// One for each station.
    pub stations: Vec<StationSolution>,
    /// What the method assumed or ignored.
    pub warnings: Vec<String>,
}

/// What one class gets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassSolution {
    /// Requests a second.
    pub throughput: f64,
    /// The mean, without think time. `None` where it does not exist, as in an overloaded open class.
    pub response_time: Option<f64>,
    /// From the methods that bracket the answer. `throughput` is then the bracket's middle.
    pub bounds: Option<Bounds>,
}

/// The range in which a class's true figures lie.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The least that the throughput can be.
    pub throughput_low: f64,
    /// The most that the throughput can be.
    pub throughput_high: f64,
    /// The least that the mean response time can be.
    pub response_time_low: f64,
    /// The most that the mean response time can be.
    pub response_time_high: f64,
}

/// What one station carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StationSolution {
    /// (Σ throughput × demand + background) ÷ the largest speedup. `None` for a delay.
    pub utilization: Option<f64>,
    /// Whether open classes and background bring it more work than it can do.
    pub overloaded: bool,
    /// Mean jobs present, waiting or in service, background left out. `None` where the queue
    /// grows without end, and from the methods that give only bounds.
    pub queue_length: Option<f64>,
    /// For each class, the time that one request spends here over all its visits.
    pub residence_times: Vec<Option<f64>>,
}
