//! What a system is: its classes and stations, and what they do under a load.
//!
//! `system` holds the parameters. `response` is the one function from those and a load to busy time
//! and response time: fitting matches it to the history, and `network` hands it to the solvers.
//! A `posterior` holds what else the parameters might have been.

mod curve;
mod finding;
mod limit;
mod network;
mod parameter;
mod posterior;
mod queue;
mod response;
mod root;
mod system;
mod waiting;

pub use self::curve::Curve;
pub use self::finding::{Advice, Finding};
pub use self::limit::Room;
pub use self::network::Equivalent;
pub use self::parameter::Parameter;
pub use self::posterior::{Normal, Posterior};
pub use self::response::Response;
pub use self::root::where_it_falls_to_zero;
pub use self::system::{
    Class, Dispersion, Histogram, Kind, Measurement, Model, Population, Setting, Station,
};

/// A fitted model with its doubt. Nothing changes it afterwards.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub model: Model,
    pub posterior: Posterior,
    pub findings: Vec<Finding>,
    /// What would narrow the answer most.
    pub advice: Option<Advice>,
}
