//! From signals to what a fit can use: checked steps, the workload, and pooled samples.

mod change_points;
mod checks;
mod histogram;
mod incidents;
mod leading;
mod load;
mod samples;
mod sound;
mod steps;
mod workload;

pub use self::change_points::likely_releases;
pub use self::checks::History;
pub use self::histogram::{quantile as histogram_quantile, summed as summed_histogram};
pub use self::leading::{leading_classes, leading_stations, trailing};
pub use self::load::Loads;
pub use self::samples::{Sample, Samples, Signal};
pub use self::steps::Step;
pub use self::workload::{Workload, busiest};
