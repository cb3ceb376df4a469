//! The exact solution of a product-form network, by whichever of four algorithms fits it.
//!
//! | | fixed-rate stations | load-dependent stations |
//! |---|---|---|
//! | one class | [`mva`] | [`convolution`] |
//! | several | [`lattice_mva`] | [`lattice_convolution`] |
//!
//! None of them subtracts, so none loses digits however many users there are.

mod convolution;
mod halving;
mod horizon;
mod lattice;
mod lattice_convolution;
pub mod lattice_mva;
pub mod mva;
mod sweep;

pub use lattice::points as lattice_points;
pub use sweep::{Sweep, throughput_curve};

use super::closed::{Closed, Cost, Flow};

pub fn solve(closed: &Closed) -> Flow {
    match closed.users[..] {
        [users] => Sweep::new(closed, users - 1..=users).flow(users),
        _ if closed.is_fixed_rate() => {
            lattice_mva::solve(closed, |class, _| closed.think_times[class])
        }
        _ => lattice_convolution::solve(closed),
    }
}

pub fn cost(closed: &Closed) -> Cost {
    match closed.users[..] {
        [users] => Sweep::cost(closed, users - 1..=users),
        _ if closed.is_fixed_rate() => lattice_mva::cost(closed),
        _ => lattice_convolution::cost(closed),
    }
}
