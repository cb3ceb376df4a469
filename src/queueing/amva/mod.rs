//! Approximate mean value analysis: the queue that an arrival finds is estimated from the queues
//! at the full population, so the cost does not grow with the users.
//!
//! The methods are those of Cherreddi's report, "Mean value analysis for closed, separable, multi
//! class queueing networks with single server & delay queues", and Linearizer. They know only
//! single servers and delays; other stations go through SMVA's [`split`](super::split).

mod estimate;
mod first_order;
pub mod linearizer;
pub mod lines;
pub mod newton;
pub mod pam;

pub use estimate::{Estimate, cost, solve};
pub use first_order::{lcp, schweitzer};
