//! Queueing networks and their solvers: a [`Network`] in, a [`Solution`] out.

mod network;
mod solution;

pub use network::{Class, Load, Network, Service, Station, Variability};
pub use solution::{ClassSolution, Solution, StationSolution};
