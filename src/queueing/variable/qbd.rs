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
use crate::queueing::exact::{self, Sweep, conditioning};
use crate::queueing::numeric::fixed_point::settle;

const SWEEPS: usize = 500;
const USUAL_SWEEPS: f64 = 20.0;

/// Without a variable station, this is the exact solution. Several that have not settled after about
/// twice the `seconds` are given up on.
pub fn solve(closed: &Closed, seconds: f64) -> Flow {
    let variable = closed.variable_centres();
    let Some(&last) = variable.last() else {
        return exact::solve(closed);
    };
    let users = closed.users[0] as usize;
    if closed.nodes() == 1 {
        // The station always holds every job, so only its mean matters.
        return exact::solve(closed);
    }
    let mut equivalent = closed.clone();
    let mut feed = Vec::new();
    let mut sweep = |equivalent: &mut Closed| {
        for &index in &variable {
            let centre = &closed.centres[index];
            feed = exact::throughput_curve(&equivalent.without(index), closed.users[0]);
            if let Some(shape) = centre.variability {
                equivalent.centres[index].rates = chain::equivalent_rates(centre, shape, &feed);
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
        let affordable = 2.0 * USUAL_SWEEPS * (seconds / cost(closed).seconds).max(1.0);
        settle(
            logarithms(&equivalent),
            1e-10,
            SWEEPS.min(affordable as usize),
            |guess| {
                for (index, guess) in variable[1..].iter().zip(guess.chunks(users)) {
                    let rates = guess.iter().map(|log| log.clamp(-100.0, 100.0).exp());
                    equivalent.centres[*index].rates = rates.collect();
                }
                sweep(&mut equivalent);
                logarithms(&equivalent)
            },
        )
    });
    let mut flow = conditioning::solve(&equivalent, last, &feed);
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
    let levels = closed
        .centres
        .iter()
        .map(|centre| chain::level_cost(centre, closed.users[0]));
    let level = levels.fold(Cost::default(), |sum, cost| sum + cost);
    let others = count * (count - 1.0) * (30.0 + 0.2 * users);
    let own = users * (1e9 * level.seconds + others + 20.0 + 3.0 * closed.centres.len() as f64);
    let rest = Sweep::cost(&closed.without(last), 0..=closed.users[0]).times(count + 1.0);
    let sweeps = if variable.len() > 1 {
        USUAL_SWEEPS
    } else {
        1.0
    };
    (Cost::nanoseconds(own, users * (level.bytes + 64.0 + 160.0 * (count - 1.0))) + rest)
        .times(sweeps)
}

fn is_exact(closed: &Closed, variable: &[usize]) -> bool {
    let centre = &closed.centres[variable[0]];
    let is_whole_chain =
        centre.has_two_phases() && (centre.is_fixed_rate() || centre.independent_servers.is_some());
    closed.users[0] == 1 || (variable.len() == 1 && closed.nodes() == 2 && is_whole_chain)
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
