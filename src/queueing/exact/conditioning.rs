//! One class at one population, through the distribution of the jobs at one station.
//!
//! To that station the rest of the network is a flow-equivalent server, so its jobs are a
//! birth-death chain, and given their number the rest is a smaller network. That spares a
//! convolution with the station's curve, so the cost is linear in users however long the curve is.

use super::sweep::Sweep;
use crate::queueing::closed::{Closed, Cost, Flow};
use crate::queueing::numeric::wide::{self, Wide};

/// `feed` is the throughput curve of the network [`without`](Closed::without) the centre `index`.
/// There must be something else: another centre, or think time.
pub fn solve(closed: &Closed, index: usize, feed: &[f64]) -> Flow {
    let (centre, users) = (&closed.centres[index], feed.len());
    let ratio = |jobs: usize| feed[users - jobs] * centre.demands[0] / centre.rate(jobs);
    // For a million users, working these out twice is quicker than storing them.
    let weights = || wide::running_products((1..users + 1).map(ratio));
    let total = weights().fold(Wide::ZERO, |sum, weight| sum + weight);
    let rest = closed.without(index);
    let sweep = Sweep::new(&rest, 0..=users as u32);

    // A stretch is a mean over arrivals, so each state counts by its flow through the rest.
    let (mut queue, mut throughput, mut own_visitor) = (0.0, 0.0, 0.0);
    let mut stretches = vec![0.0; rest.centres.len()];
    let mut visitors = stretches.clone();
    for (jobs, weight) in weights().enumerate() {
        let (chance, elsewhere) = (weight.over(total), users - jobs);
        if chance < 1e-250 {
            continue;
        }
        let flow = elsewhere
            .checked_sub(1)
            .map_or(0.0, |index| chance * feed[index]);
        queue += chance * jobs as f64;
        throughput += flow;
        own_visitor += chance * (jobs + 1) as f64 / centre.rate(jobs + 1);
        for (other, (stretch, visitor)) in stretches.iter_mut().zip(&mut visitors).enumerate() {
            *stretch += flow * sweep.stretch(elsewhere.saturating_sub(1) as u32, other);
            *visitor += chance * sweep.stretch(elsewhere as u32, other);
        }
    }
    stretches
        .iter_mut()
        .for_each(|stretch| *stretch /= throughput);
    stretches.insert(index, queue / (throughput * centre.demands[0]));
    visitors.insert(index, own_visitor);
    Flow::exact(stretches, visitors)
}

/// With the cost of the feed.
pub fn cost(closed: &Closed, index: usize) -> Cost {
    let users = f64::from(closed.users[0]);
    let own = users * (20.0 + 3.0 * closed.centres.len() as f64);
    let rest = Sweep::cost(&closed.without(index), 0..=closed.users[0]);
    Cost::nanoseconds(own, 8.0 * users) + rest.times(2.0)
}
