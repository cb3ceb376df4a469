//! Mean value analysis of one class at fixed-rate stations (Reiser and Lavenberg, "Mean-value
//! analysis of closed multichain queuing networks", 1980; Jain, *The Art of Computer Systems
//! Performance Analysis*, box 34.2). It costs users × stations.
//!
//! The textbook loop spends its time waiting: each population needs a sum over the stations and
//! then a division before the next can start. Here the queues stay multiplied by the normalising
//! constant `G`, which removes the division, and the sum is taken one population early:
//!
//! ```text
//! n G(n) = (Z + Σ D) G(n−1) + Σ D q(n−1)        q(n) = D (G(n−1) + q(n−1))
//! X(n) = G(n−1) / G(n)                          Q(n) = q(n) / G(n)
//! ```
//!
//! Every centre is taken at its last rate, and the think time may depend on the population, so
//! the same loop serves SMVA.

use std::ops::RangeInclusive;

use crate::queueing::closed::{Centre, Cost};
use crate::queueing::numeric::lanes::{Lanes, WIDTH, vectorised};

/// Population by population, the stretch that one more request would meet at each centre.
pub fn stretches(
    centres: &[Centre],
    populations: RangeInclusive<u32>,
    think_time: impl Fn(u32) -> f64,
) -> Vec<f64> {
    let mut stretches = Vec::with_capacity(populations.size_hint().0 * centres.len());
    let mut state = State::new(centres);
    for users in populations {
        state.advance(users, &think_time, |_| {});
        let queues = state.queues.iter().flat_map(|lanes| lanes.0);
        let stretch =
            |(centre, queue): (&Centre, f64)| (1.0 + queue / state.constant) / centre.last_rate();
        stretches.extend(centres.iter().zip(queues).map(stretch));
    }
    stretches
}

/// The throughput with 1 to `users` users.
pub fn throughputs(centres: &[Centre], users: u32, think_time: impl Fn(u32) -> f64) -> Vec<f64> {
    let mut curve = Vec::with_capacity(users as usize);
    State::new(centres).advance(users, &think_time, |throughput| curve.push(throughput));
    curve
}

pub fn cost(centres: usize, populations: RangeInclusive<u32>) -> Cost {
    let kept = (populations.size_hint().0 * centres) as f64;
    let steps = f64::from(*populations.end()) * (4.0 + 0.15 * centres as f64);
    Cost::nanoseconds(steps + 3.0 * kept, 8.0 * kept)
}

/// Time is measured in units of the largest demand, so that `G` can only grow.
struct State {
    per_unit: f64,
    demands: Vec<Lanes>,
    total_demand: f64,
    users: u32,
    /// `G`, up to a factor that it shares with `queues` and `backlog`.
    constant: f64,
    queues: Vec<Lanes>,
    /// `Σ D q`.
    backlog: f64,
}

impl State {
    fn new(centres: &[Centre]) -> Self {
        let demand = |centre: &Centre| centre.demands[0] / centre.last_rate();
        let unit = centres.iter().map(demand).reduce(f64::max).unwrap_or(1.0);
        let demands: Vec<f64> = centres.iter().map(|centre| demand(centre) / unit).collect();
        Self {
            per_unit: 1.0 / unit,
            total_demand: demands.iter().sum(),
            queues: vec![Lanes::splat(0.0); demands.len().div_ceil(WIDTH)],
            demands: demands.chunks(WIDTH).map(Lanes::load).collect(),
            users: 0,
            constant: 1.0,
            backlog: 0.0,
        }
    }

    /// Goes on to `users`, reporting the throughput at each population on the way.
    fn advance(
        &mut self,
        users: u32,
        think_time: impl Fn(u32) -> f64,
        mut report: impl FnMut(f64),
    ) {
        let (per_unit, total_demand) = (self.per_unit, self.total_demand);
        let (demands, queues) = (&self.demands[..], &mut self.queues[..]);
        let (start, mut constant, mut backlog) = (self.users, self.constant, self.backlog);
        (self.constant, self.backlog) = vectorised(
            #[inline(always)]
            move || {
                for users in start + 1..users + 1 {
                    let cycle = think_time(users) * per_unit + total_demand;
                    let next = (cycle * constant + backlog) * (1.0 / f64::from(users));
                    report(constant / next * per_unit);
                    backlog = add_user(demands, queues, constant);
                    constant = next;
                    // With no stations at all, nothing stops it from shrinking.
                    if !(1e-100..1e100).contains(&constant) {
                        rescale(queues, 1.0 / constant);
                        (constant, backlog) = (1.0, backlog / constant);
                    }
                }
                (constant, backlog)
            },
        );
        self.users = users;
    }
}

/// Moves the queues on by one user, and returns their backlog.
#[inline(always)]
fn add_user(demands: &[Lanes], queues: &mut [Lanes], constant: f64) -> f64 {
    let mut backlog = Lanes::splat(0.0);
    for (queue, demand) in queues.iter_mut().zip(demands) {
        *queue = *demand * (Lanes::splat(constant) + *queue);
        backlog = backlog + *demand * *queue;
    }
    backlog.sum()
}

#[inline(always)]
fn rescale(queues: &mut [Lanes], factor: f64) {
    for queue in queues {
        *queue = *queue * Lanes::splat(factor);
    }
}
