//! Stations whose service times are not exponential, which puts them outside product form.
//!
//! These methods take one closed class that visits the stations in order, once each, and is served
//! first come, first served.

pub mod allen_cunneen;
mod chain;
pub mod decomposition;
pub mod esv;
pub mod map_amva;
pub mod qbd;
