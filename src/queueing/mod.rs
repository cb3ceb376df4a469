//! Queueing networks and their solvers: a [`Network`] in, a [`Solution`] out.
//!
//! ```
//! use loadcast::queueing::{Class, Method, Network, Service, Station, solve};
//!
//! let network = Network {
//!     classes: vec![Class::closed("browse", 300, 0.7)],
//!     stations: vec![
//!         Station::new("web", vec![0.02], Service::Servers(8.0)),
//!         Station::new("app", vec![0.05], Service::Servers(16.0)),
//!         Station::new("db", vec![0.1], Service::Servers(64.0)),
//!     ],
//! };
//! let solution = solve(&network, Method::Auto)?;
//! assert!(solution.exact);
//! assert!((solution.classes[0].throughput - 317.22695).abs() < 1e-5);
//! # Ok::<(), loadcast::queueing::Error>(())
//! ```
//!
//! Every solution takes the same road. `reduction` turns open classes, background and delays into
//! lower rates and longer think times, which leaves a `closed` network; `dispatch` or `auto` hands
//! that to a method; and `assembly` puts the rest back. Nothing here does I/O or reads a clock.

mod amva;
mod assembly;
mod auto;
mod bounds;
mod capacity;
mod caveats;
mod closed;
mod dispatch;
mod distribution;
mod error;
mod exact;
mod flow_equivalent;
pub mod limits;
mod method;
mod method_name;
mod mix_aggregation;
mod network;
mod numeric;
mod open;
mod open_queues;
mod range;
mod reduction;
mod smva;
mod solution;
mod solve;
mod split;
mod validate;
mod variable;

pub use error::Error;
pub use flow_equivalent::aggregate;
pub use method::Method;
pub use network::{Class, Load, Network, Service, Station, Variability};
pub use range::{solve_range, throughput_curve};
pub use solution::{Bounds, ClassSolution, Solution, StationSolution};
pub use solve::solve;
pub(crate) use solve::{solve_briefly, solve_quickly};
