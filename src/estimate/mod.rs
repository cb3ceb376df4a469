//! From observations to an [`Estimate`]: a model, and what else it might have been.
//!
//! `prepare` checks the signals and pools them into samples, and `outline` draws the model's shape.
//! `fit` has the one likelihood and its priors, and `structure` the explanations that compete under
//! it. `review` then says whether the winner fits. A load test takes a shorter road.

mod advice;
mod ceilings;
mod curve;
mod dispersion;
mod fit;
mod history;
mod load_test;
mod outline;
mod prepare;
mod review;
mod structure;
mod today;
mod unfit;

pub use self::ceilings::with_ceilings;
pub use self::history::{Fitted, Part};
pub use self::load_test::Table;
pub use self::prepare::{History, Loads, Step, Workload, histogram_quantile};
pub use self::review::at_step;
pub use self::structure::Standings;
pub use self::unfit::Unfit;
