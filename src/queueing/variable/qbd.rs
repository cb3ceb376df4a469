//! One closed class with variable stations, each solved as a Markov [`chain`].
//!
//! The rest of the network is folded into a flow-equivalent server that feeds the station, and the
//! chain gives the load-dependent exponential station that behaves the same. With one variable
//! station that is one pass, linear in users, and exact if the rest is a single queue or only
//! think time. With several they take turns until their rates settle (Marie, "An approximate
//! analytical method for general queueing networks", 1979), at a cost quadratic in users.
//!
//! Folding hides the queues that bursts cause further on, so response time errs on the low side.

use super::chain;
use crate::queueing::closed::{Closed, Cost, Flow};
use crate::queueing::exact::{self, Sweep};
use crate::queueing::numeric::fixed_point::settle;
use crate::queueing::numeric::wide::{self, Wide};

const SWEEPS: usize = 500;
const USUAL_SWEEPS: f64 = 20.0;

/// Without a variable station, this is the exact solution.
pub fn solve(closed: &Closed) -> Flow {
    let variable = closed.variable_centres();
    let Some(&last) = variable.last() else {
        return exact::solve(closed);
    };
    let users = closed.users[0] as usize;
    if closed.centres.len() == 1 && closed.think_times[0] == 0.0 {
        // The station always holds every job, so only its mean matters.
        return exact::solve(closed);
    }
    let mut equivalent = closed.clone();
    let mut feed = Vec::new();
    let mut sweep = |equivalent: &mut Closed| {
        for &index in &variable {
            let centre = &closed.centres[index];
            feed = exact::throughput_curve(&without(equivalent, index), closed.users[0]);
            if let Some(shape) = centre.variability {
                equivalent.centres[index].rates =
                    chain::equivalent_rates(centre, shape, &feed).into();
            }
        }
    };
    sweep(&mut equivalent);
    // The first station's rates follow from the others', so only those are iterated.
    let logarithms = |equivalent: &Closed| -> Vec<f64> {
        let rates = variable[1..]
            .iter()
            .flat_map(|index| equivalent.centres[*index].rates.iter());
        rates.map(|rate| rate.ln()).collect()
    };
    let progress = (variable.len() > 1).then(|| {
        settle(logarithms(&equivalent), 1e-10, SWEEPS, |guess| {
            for (index, guess) in variable[1..].iter().zip(guess.chunks(users)) {
                let rates = guess.iter().map(|log| log.clamp(-100.0, 100.0).exp());
                equivalent.centres[*index].rates = rates.collect();
            }
            sweep(&mut equivalent);
            logarithms(&equivalent)
        })
    });
    let mut flow = findings(&equivalent, last, &feed);
    correct_visitors(closed, &mut flow);
    flow.progress = progress;
    flow.exact = is_exact(closed, &variable);
    flow
}

pub fn cost(closed: &Closed) -> Cost {
    let variable = closed.variable_centres();
    let Some(&last) = variable.last() else {
        return exact::cost(closed);
    };
    let (users, count) = (f64::from(closed.users[0]), variable.len() as f64);
    let levels: f64 = closed
        .centres
        .iter()
        .filter_map(|at| at.variability)
        .map(chain::level_cost)
        .sum();
    let others = count * (count - 1.0) * (30.0 + 0.2 * users);
    let own = users * (levels + others + 20.0 + 3.0 * closed.centres.len() as f64);
    let rest = Sweep::cost(&without(closed, last), 0..=closed.users[0]).times(count + 1.0);
    let sweeps = if variable.len() > 1 {
        USUAL_SWEEPS
    } else {
        1.0
    };
    (Cost::nanoseconds(own, users * (64.0 + 160.0 * (count - 1.0))) + rest).times(sweeps)
}

fn is_exact(closed: &Closed, variable: &[usize]) -> bool {
    let nodes = closed.centres.len() + usize::from(closed.think_times[0] > 0.0);
    let centre = &closed.centres[variable[0]];
    let two_phases = centre.variability.is_some_and(|shape| shape.scv > 1.0);
    closed.users[0] == 1
        || (variable.len() == 1 && nodes == 2 && two_phases && centre.is_fixed_rate())
}

fn without(closed: &Closed, centre: usize) -> Closed {
    let mut rest = closed.clone();
    rest.centres.remove(centre);
    rest
}

/// Solves the equivalent network through the distribution of jobs at the centre `index`, which
/// the rest feeds at the rates `feed`. That spares a convolution with its long curve.
fn findings(equivalent: &Closed, index: usize, feed: &[f64]) -> Flow {
    let (centre, users) = (&equivalent.centres[index], feed.len());
    let ratio = |jobs: usize| feed[users - jobs] * centre.demands[0] / centre.rate(jobs);
    let weights = wide::products((1..users + 1).map(ratio));
    let total = weights.iter().fold(Wide::ZERO, |sum, weight| sum + *weight);
    let rest = without(equivalent, index);
    let sweep = Sweep::new(&rest, 0..=users as u32);

    // A stretch is a mean over arrivals, so each state counts by its flow through the rest.
    let (mut queue, mut throughput) = (0.0, 0.0);
    let mut stretches = vec![0.0; rest.centres.len()];
    let mut visitors = stretches.clone();
    for (jobs, weight) in weights.iter().enumerate() {
        let (chance, elsewhere) = (weight.over(total), users - jobs);
        if chance < 1e-250 {
            continue;
        }
        let flow = elsewhere
            .checked_sub(1)
            .map_or(0.0, |place| chance * feed[place]);
        queue += chance * jobs as f64;
        throughput += flow;
        for (other, (stretch, visitor)) in stretches.iter_mut().zip(&mut visitors).enumerate() {
            *stretch += flow * sweep.stretch(elsewhere.saturating_sub(1) as u32, other);
            *visitor += chance * sweep.stretch(elsewhere as u32, other);
        }
    }
    stretches
        .iter_mut()
        .for_each(|stretch| *stretch /= throughput);
    stretches.insert(index, queue / (throughput * centre.demands[0]));
    visitors.insert(index, 0.0);
    Flow::approximate(stretches, visitors)
}

/// A visitor to a variable station finds the mean queue, and at a single server a service in
/// progress that has the residual of a random moment.
fn correct_visitors(closed: &Closed, flow: &mut Flow) {
    let throughput = closed.throughput(flow, 0);
    for (index, centre) in closed.centres.iter().enumerate() {
        let Some(shape) = centre.variability else {
            continue;
        };
        let (busy, stretch) = (throughput * centre.demands[0], flow.stretches[index]);
        let behind_all = (1.0 + busy * stretch) / centre.peak_rate();
        flow.visitor_stretches[index] = match centre.rates[..] {
            [rate] => behind_all + busy / rate * (shape.scv - 1.0) / 2.0 / rate,
            _ => behind_all.max(stretch),
        };
    }
}
