//! Stations whose service times are not exponential, which puts them outside product form.
//!
//! Requests visit the stations in order, once each. [`qbd`], [`esv`], [`decomposition`] and
//! [`map_amva`] take one closed class, served first come, first served. [`poisson_queue`] takes open
//! traffic, and [`tagged`] any classes together.

pub mod bursts;
mod chain;
pub mod decomposition;
pub mod esv;
mod geometric;
mod independent;
pub mod map_amva;
pub mod open_traffic;
pub mod poisson_queue;
pub mod qbd;
pub mod stalls;
pub mod tagged;
