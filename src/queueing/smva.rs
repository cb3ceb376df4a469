//! Stable MVA (Zhang and Down, "A stable mean value analysis algorithm for closed systems with
//! load-dependent queues", algorithm 1 and section 6) and Seidmann's approximation, which it
//! generalises.
//!
//! Each load-dependent station is [`Split`], and what results is solved by exact MVA, at its cost.
//! Throughput comes out within a few per cent. Response time is overstated at light load, because
//! the delay goes by the population of the network and not of the station.

use std::ops::RangeInclusive;

use super::closed::{Closed, Cost, Flow};
use super::exact::{lattice_mva, mva};
use super::split::Split;

pub fn solve(closed: &Closed, split: Split) -> Flow {
    if let [users] = closed.users[..] {
        return sweep(closed, split, users..=users)(users);
    }
    let closed = &prepared(closed, split);
    let flow = lattice_mva::solve(closed, |class, users| {
        split.think_time(closed, class, users)
    });
    split.add_delays(closed, closed.population(), flow)
}

/// One class's findings at any of these populations, which start at 1 or more.
pub fn sweep(
    closed: &Closed,
    split: Split,
    populations: RangeInclusive<u32>,
) -> impl Fn(u32) -> Flow + use<> {
    let closed = prepared(closed, split);
    let (first, width) = (populations.start() - 1, closed.centres.len());
    let rows = first..=*populations.end();
    let stretches = mva::stretches(&closed.centres, rows, think_times(&closed, split));
    move |users| {
        let row = |users: u32| stretches[(users - first) as usize * width..][..width].to_vec();
        split.add_delays(&closed, users, Flow::exact(row(users - 1), row(users)))
    }
}

/// The throughput of one class with 1 to `users` users.
pub fn throughput_curve(closed: &Closed, split: Split, users: u32) -> Vec<f64> {
    let closed = &prepared(closed, split);
    mva::throughputs(&closed.centres, users, think_times(closed, split))
}

pub fn cost(closed: &Closed) -> Cost {
    match closed.users[..] {
        [users] => mva::cost(closed.centres.len(), users..=users),
        _ => lattice_mva::cost(closed),
    }
}

/// One class's think time by population. It stops changing where the longest curve ends.
fn think_times(closed: &Closed, split: Split) -> impl Fn(u32) -> f64 {
    let longest = closed
        .centres
        .iter()
        .map(|centre| centre.rates.len() as u32)
        .max();
    let longest = longest.unwrap_or(1);
    let settled = split.think_time(closed, 0, longest);
    move |users| {
        if users < longest {
            split.think_time(closed, 0, users)
        } else {
            settled
        }
    }
}

/// Seidmann knows only servers, so a curve counts as its peak's worth of them.
fn prepared(closed: &Closed, split: Split) -> Closed {
    let mut closed = closed.clone();
    if let Split::Seidmann = split {
        for centre in closed
            .centres
            .iter_mut()
            .filter(|centre| !centre.is_fixed_rate())
        {
            centre.rates = [centre.rate(1), centre.peak_rate()].into();
        }
    }
    closed
}
