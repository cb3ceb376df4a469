//! What every solver returns. Classes and stations keep the network's order.

/// The steady state of a network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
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
}

/// What one station carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StationSolution {
    /// (Σ throughput × demand + background) ÷ the largest speedup. `None` for a delay.
    pub utilization: Option<f64>,
    /// Mean jobs present, waiting or in service. `None` where the queue grows without end.
    pub queue_length: Option<f64>,
    /// For each class, the time that one request spends here over all its visits.
    pub residence_times: Vec<Option<f64>>,
}
