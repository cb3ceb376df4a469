//! One class at each of a range of populations, in one pass.

use std::ops::RangeInclusive;

use super::horizon::{self, Saturation};
use super::{convolution, mva};
use crate::queueing::closed::{Closed, Cost, Flow};

/// For each population, the stretch that one more request would meet at each centre.
pub struct Sweep {
    first: u32,
    centres: usize,
    /// Population by population.
    stretches: Vec<f64>,
    saturation: Option<Saturation>,
}

impl Sweep {
    /// Takes no notice of `closed.users`.
    pub fn new(closed: &Closed, populations: RangeInclusive<u32>) -> Self {
        let (populations, saturation) = unsettled(closed, populations);
        let first = *populations.start();
        let stretches = if closed.is_fixed_rate() {
            mva::stretches(&closed.centres, populations, |_| closed.think_times[0])
        } else {
            convolution::stretches(closed, populations)
        };
        Self {
            first,
            centres: closed.centres.len(),
            stretches,
            saturation,
        }
    }

    pub fn cost(closed: &Closed, populations: RangeInclusive<u32>) -> Cost {
        let (populations, _) = unsettled(closed, populations);
        if closed.is_fixed_rate() {
            mva::cost(closed.centres.len(), populations)
        } else {
            convolution::cost(closed, populations)
        }
    }

    pub fn stretch(&self, population: u32, centre: usize) -> f64 {
        let stored = |row: u32| self.stretches[(row - self.first) as usize * self.centres + centre];
        match self.saturation {
            Some(from) if population > from.users && centre == from.bottleneck => {
                stored(from.users) + f64::from(population - from.users) / from.rate
            }
            Some(from) => stored(population.min(from.users)),
            None => stored(population),
        }
    }

    /// Needs `users − 1` and `users` within the range.
    pub fn flow(&self, users: u32) -> Flow {
        let row = |users| {
            (0..self.centres)
                .map(|centre| self.stretch(users, centre))
                .collect()
        };
        Flow::exact(row(users - 1), row(users))
    }
}

/// The part of a range that has to be computed, because it comes before full saturation.
fn unsettled(
    closed: &Closed,
    populations: RangeInclusive<u32>,
) -> (RangeInclusive<u32>, Option<Saturation>) {
    let (first, last) = populations.into_inner();
    let saturation = horizon::saturation(closed, last);
    let last = saturation.map_or(last, |from| from.users);
    (first.min(last)..=last, saturation)
}

/// The throughput of one class with 1 to `users` users. Takes no notice of `closed.users`.
pub fn throughput_curve(closed: &Closed, users: u32) -> Vec<f64> {
    let last = horizon::saturation(closed, users).map_or(users, |from| from.users);
    let mut curve = if closed.is_fixed_rate() {
        mva::throughputs(&closed.centres, last, |_| closed.think_times[0])
    } else {
        convolution::throughputs(closed, last)
    };
    curve.resize(users as usize, curve.last().copied().unwrap_or_default());
    curve
}
