//! One class at load-dependent stations, by convolution (Buzen, "Computational algorithms for
//! closed queueing networks with exponential servers", 1973).
//!
//! Load-dependent MVA finds the chance of an empty station as one minus all the others, and that
//! subtraction ruins it at a few hundred users. Convolution only adds and multiplies; its own
//! weakness, numbers out of range, is met by [`Wide`]. Past the end of a station's curve its
//! weights are geometric and follow from a recurrence, so a fold costs users × the curve's length,
//! where Casale's conditional MVA (2008) costs users².

use std::ops::{Range, RangeInclusive};

use super::halving::{self, Folding};
use super::horizon;
use crate::queueing::closed::{Centre, Closed, Cost};
use crate::queueing::numeric::wide::{self, Wide};

/// Population by population, the stretch that one more request would meet at each centre.
pub fn stretches(closed: &Closed, populations: RangeInclusive<u32>) -> Vec<f64> {
    let (thinking, wanted) = window(closed, populations);
    let (fixed, dependent): (Vec<usize>, Vec<usize>) =
        (0..closed.centres.len()).partition(|centre| closed.centres[*centre].is_fixed_rate());
    let mut rest = thinkers(closed.think_times[0], thinking, wanted.end);
    for centre in &fixed {
        rest = fold(&rest, &closed.centres[*centre], 0);
    }
    let mut pass = Pass {
        centres: &closed.centres,
        constants_from: if fixed.is_empty() { wanted.start } else { 0 },
        constants: Vec::new(),
        stretches: vec![0.0; wanted.len() * closed.centres.len()],
        wanted,
    };
    pass.leave_each_out(&rest, &dependent);
    pass.complete_fixed(&fixed);
    pass.stretches
}

/// The throughput with 1 to `users` users.
pub fn throughputs(closed: &Closed, users: u32) -> Vec<f64> {
    let thinkers = thinkers(closed.think_times[0], 0, users as usize + 1);
    let constants = (closed.centres.iter()).fold(thinkers, |rest, centre| fold(&rest, centre, 0));
    constants
        .windows(2)
        .map(|pair| pair[0].over(pair[1]))
        .collect()
}

pub fn cost(closed: &Closed, populations: RangeInclusive<u32>) -> Cost {
    let (_, wanted) = window(closed, populations);
    let dependent = closed
        .centres
        .iter()
        .filter(|centre| !centre.is_fixed_rate());
    let passes = halving::passes(dependent.count());
    // With no other centre, only the wanted populations are convolved.
    let convolved = match closed.centres.len() {
        1 => (4.0 * wanted.len() as f64 / wanted.end as f64).min(1.0),
        _ => 1.0,
    };
    let each = |centre: &Centre| match centre.rates.len() {
        1 => 6.0,
        length => passes * (12.0 + 0.4 * convolved * length.min(wanted.end / 2) as f64),
    };
    let length = wanted.end as f64;
    let kept = (wanted.len() * closed.centres.len()) as f64;
    let steps = length * closed.centres.iter().map(each).sum::<f64>();
    Cost::nanoseconds(steps, 16.0 * length * (passes + 4.0) + 8.0 * kept)
}

/// How many users are all but sure to be thinking, and the populations less that many.
fn window(closed: &Closed, populations: RangeInclusive<u32>) -> (u32, Range<usize>) {
    let (first, last) = populations.into_inner();
    let thinking = first.saturating_sub(horizon::most_queued(closed, last));
    (
        thinking,
        (first - thinking) as usize..(last - thinking) as usize + 1,
    )
}

/// The weights of `fewest`, `fewest + 1`, … thinking users.
fn thinkers(think_time: f64, fewest: u32, length: usize) -> Vec<Wide> {
    wide::products((1..length).map(|more| think_time / (f64::from(fewest) + more as f64)))
}

/// The weights of 0, 1, … jobs at a centre, up to where they turn geometric or `most` jobs.
fn weights(centre: &Centre, most: usize) -> Vec<Wide> {
    let rates = &centre.rates[..most.min(centre.rates.len() - 1)];
    wide::products(rates.iter().map(|rate| centre.demands[0] / rate))
}

/// The normalising constants of `rest` with `centre` added, from population `from` on.
fn fold(rest: &[Wide], centre: &Centre, from: usize) -> Vec<Wide> {
    let weights = weights(centre, rest.len());
    let knee = weights.len() - 1;
    let ratio = centre.demands[0] / centre.last_rate();
    let mut constants = wide::convolve(&weights[..knee], rest, from..rest.len());
    let mut tail = Wide::ZERO;
    for (users, rest) in (knee..rest.len()).zip(rest) {
        tail = tail * ratio + weights[knee] * *rest;
        if let Some(constant) = constants.get_mut(users.wrapping_sub(from)) {
            *constant = *constant + tail;
        }
    }
    constants
}

/// As [`fold`], with the term for `j` jobs at the centre multiplied by the stretch that one more
/// would meet there, `(j + 1) / rate(j + 1)`.
fn fold_stretch(rest: &[Wide], centre: &Centre, from: usize) -> Vec<Wide> {
    let mut weights = weights(centre, rest.len());
    let knee = weights.len() - 1;
    for (jobs, weight) in weights.iter_mut().enumerate() {
        *weight = *weight * ((jobs + 1) as f64 / centre.rate(jobs + 1));
    }
    let ratio = centre.demands[0] / centre.last_rate();
    let mut sums = wide::convolve(&weights[..knee], rest, from..rest.len());
    // `tail` counts every queue past the knee as if it were at the knee; `beyond` adds the rest.
    let (mut tail, mut beyond) = (Wide::ZERO, Wide::ZERO);
    let per_job = 1.0 / (knee + 1) as f64;
    for (users, rest) in (knee..rest.len()).zip(rest) {
        beyond = (beyond + tail) * ratio;
        tail = tail * ratio + weights[knee] * *rest;
        if let Some(sum) = sums.get_mut(users.wrapping_sub(from)) {
            *sum = *sum + tail + beyond * per_job;
        }
    }
    sums
}

struct Pass<'a> {
    centres: &'a [Centre],
    wanted: Range<usize>,
    /// Of the whole network. Fixed-rate centres need them all; the others only the wanted ones.
    constants: Vec<Wide>,
    constants_from: usize,
    stretches: Vec<f64>,
}

impl Folding for Pass<'_> {
    type Part = Vec<Wide>;

    fn fold(&mut self, part: &Vec<Wide>, centre: usize) -> Vec<Wide> {
        fold(part, &self.centres[centre], 0)
    }

    fn complete(&mut self, rest: &Vec<Wide>, centre: usize) {
        if self.constants.is_empty() {
            self.constants = fold(rest, &self.centres[centre], self.constants_from);
        }
        let sums = fold_stretch(rest, &self.centres[centre], self.wanted.start);
        let constants = &self.constants[self.wanted.start - self.constants_from..];
        let rows = self.stretches.chunks_mut(self.centres.len());
        for ((row, sum), constant) in rows.zip(sums).zip(constants) {
            row[centre] = sum.over(*constant);
        }
    }
}

impl Pass<'_> {
    /// A fixed-rate centre's queue follows from the throughputs, as in MVA.
    fn complete_fixed(&mut self, fixed: &[usize]) {
        let demand = |centre: &Centre| centre.demands[0] / centre.last_rate();
        let mut queues: Vec<_> = fixed
            .iter()
            .map(|at| (demand(&self.centres[*at]), 0.0))
            .collect();
        let mut previous = Wide::ZERO;
        for (users, constant) in self.constants.iter().enumerate() {
            let throughput = previous.over(*constant);
            previous = *constant;
            for (demand, queue) in &mut queues {
                *queue = throughput * *demand * (1.0 + *queue);
            }
            if let Some(row) = users.checked_sub(self.wanted.start) {
                for (centre, (_, queue)) in fixed.iter().zip(&queues) {
                    let stretch = (1.0 + queue) / self.centres[*centre].last_rate();
                    self.stretches[row * self.centres.len() + centre] = stretch;
                }
            }
        }
    }
}
