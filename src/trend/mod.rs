//! From a history to where it is heading, and the date on which it reaches a limit.
//!
//! Traffic goes through [`Peaks`] to a [`Trend`], and so does the cost of a request, day by day.
//! What fills, such as a disk, gives a [`Filling`]. Both rest on `slope`, where a slope competes
//! with a step and with mere wandering. Nothing here knows of queues.
//!
//! Times are Unix seconds, and durations are seconds from the history's last sample.

mod course;
mod date;
mod denoise;
mod filling;
mod growth;
mod peaks;
mod samples;
mod slope;
#[cfg(test)]
mod tests;

pub use self::date::{Date, Estimate, TooShort};
pub use self::filling::Filling;
pub use self::growth::Trend;
pub use self::peaks::Peaks;
