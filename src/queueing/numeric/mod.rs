//! Arithmetic that several methods share, with no queueing in it.

pub mod fixed_point;
pub mod lanes;
pub mod sojourn;
pub mod wide;
