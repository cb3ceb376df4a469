//! The largest networks that are accepted. [`Method::Auto`](super::Method::Auto) answers every
//! one within them.

/// Users in one class.
pub const USERS: u32 = 10_000_000;
/// Users in all classes together.
pub const TOTAL_USERS: u32 = 1_000_000_000;
/// Classes in a network.
pub const CLASSES: usize = 1_000;
/// Stations in a network.
pub const STATIONS: usize = 1_000;
/// Servers at a station, and entries in a speedup curve.
pub const SERVERS: usize = 100_000;
/// Any demand, think time, arrival rate or background.
pub const MAGNITUDE: f64 = 1e15;
/// A station's squared coefficient of variation, and its index of dispersion.
pub const DISPERSION: f64 = 1e9;

/// The least and the most that a speedup may be.
pub(super) const SPEEDUP: (f64, f64) = (1e-9, 1e9);
/// A demand below this is taken to cause no queueing, which keeps products of demands in range.
pub(super) const NEGLIGIBLE: f64 = 1e-40;
