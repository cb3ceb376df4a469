//! The exact solution of a product-form network, by whichever algorithm fits it.
//!
//! | | fixed-rate stations | load-dependent stations |
//! |---|---|---|
//! | one class | [`mva`] | [`convolution`], or [`conditioning`] on a long curve |
//! | several | [`lattice_mva`] | [`lattice_convolution`] |
//!
//! None of them subtracts, so none loses digits however many users there are.

pub mod conditioning;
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
        [users] => match one_class_plan(closed).0 {
            Some(long) => conditioning::solve(
                closed,
                long,
                &throughput_curve(&closed.without(long), users),
            ),
            None => Sweep::new(closed, users - 1..=users).flow(users),
        },
        _ if closed.is_fixed_rate() => {
            lattice_mva::solve(closed, |class, _| closed.think_times[class])
        }
        _ => lattice_convolution::solve(closed),
    }
}

pub fn cost(closed: &Closed) -> Cost {
    match closed.users[..] {
        [_] => one_class_plan(closed).1,
        _ if closed.is_fixed_rate() => lattice_mva::cost(closed),
        _ => lattice_convolution::cost(closed),
    }
}

/// The centre to condition on, if that is cheaper than a sweep, and the cost either way.
fn one_class_plan(closed: &Closed) -> (Option<usize>, Cost) {
    /// A shorter curve is convolved in next to no time.
    const LONG: usize = 64;
    let sweep = Sweep::cost(closed, closed.users[0] - 1..=closed.users[0]);
    let length = |centre: &usize| closed.centres[*centre].rates.len();
    (0..closed.centres.len())
        .max_by_key(length)
        .filter(|longest| length(longest) > LONG && closed.nodes() > 1)
        .map(|longest| (Some(longest), conditioning::cost(closed, longest)))
        .filter(|(_, cost)| cost.within(sweep.seconds))
        .unwrap_or((None, sweep))
}
