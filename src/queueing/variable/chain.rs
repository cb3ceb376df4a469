//! The Markov chain of one variable station whose arrivals depend on the jobs that it holds.
//!
//! Its states are the jobs present and the phase of the service, a quasi-birth-death process.
//! Levels are eliminated one at a time without subtraction, at a cost linear in users. With
//! several servers the whole process runs faster, so they pass through slow phases together.
//! Servers that do not are in [`independent`].

use std::rc::Rc;

use super::independent::{self, Servers};
use crate::queueing::Variability;
use crate::queueing::closed::{Centre, Cost};
use crate::queueing::distribution::Phases;

/// The most stages that stand for steady service, so an `scv` below 1/64 is taken as 1/64.
const STAGES: f64 = 64.0;

/// The work done a second with 1, 2, … jobs present: the rates of the exponential station that
/// would hold the same queue. `feed[m − 1]` is the rate of arrivals while `m` jobs are elsewhere.
pub fn equivalent_rates(centre: &Centre, shape: Variability, feed: &[f64]) -> Rc<[f64]> {
    // Time is measured in demands, which keeps every product in range.
    let arrivals = |jobs: usize| match feed.len() - jobs {
        0 => 0.0,
        elsewhere => (feed[elsewhere - 1] * centre.demands[0]).clamp(1e-60, 1e60),
    };
    if let Some(count) = centre.independent_servers {
        let servers = Servers {
            count,
            phases: shape.phases(),
            rates: &centre.rates,
        };
        servers
            .equivalent_rates(feed.len(), arrivals, &[], None)
            .0
            .into()
    } else if shape.scv > 1.0 {
        let rate = |jobs| centre.rate(jobs);
        two_phases(rate, shape.phases(), feed.len(), arrivals, [0.0; 2])
            .0
            .into()
    } else {
        stages(centre, shape.scv, feed.len(), arrivals)
    }
}

/// The cost of one level.
pub fn level_cost(centre: &Centre, users: u32) -> Cost {
    match (centre.variability, centre.independent_servers) {
        (None, _) => Cost::default(),
        (Some(_), Some(servers)) => independent::level_cost(servers.min(users as usize)),
        (Some(shape), None) if shape.scv > 1.0 => Cost::nanoseconds(25.0, 0.0),
        (Some(shape), None) => Cost::nanoseconds(15.0 + 5.0 * (1.0 / shape.scv).min(STAGES), 0.0),
    }
}

/// A two-phase Markovian arrival process, frozen while the station is idle.
///
/// Gives the equivalent rates up to `users` jobs, and the mix of phases there. `top` holds the
/// rates at which excursions above that level return in the other phase.
pub fn two_phases(
    rate_with: impl Fn(usize) -> f64,
    phases: Phases,
    users: usize,
    arrivals: impl Fn(usize) -> f64,
    top: [f64; 2],
) -> (Vec<f64>, [f64; 2]) {
    let speeds = phases.means.map(f64::recip);
    let completions = [0, 1].map(|from| [0, 1].map(|to| phases.completion_rate(from, to)));
    // `switches[n]`: the rates at which excursions above level n return in the other phase.
    let mut switches = vec![top; users + 1];
    // The time spent in each phase of a level, by the phase of entry, times a determinant.
    let sojourns = |jobs: usize, [up, down]: [f64; 2]| {
        let [fast, slow] = speeds.map(|speed| speed * rate_with(jobs));
        (
            [[slow + down, up], [down, fast + up]],
            fast * slow + fast * down + slow * up,
        )
    };
    for jobs in (1..=users).rev() {
        let (times, determinant) = sojourns(jobs, switches[jobs]);
        let scale = arrivals(jobs - 1) * rate_with(jobs) / determinant;
        switches[jobs - 1] = [0, 1].map(|from| {
            scale
                * (times[from][0] * completions[0][1 - from]
                    + times[from][1] * completions[1][1 - from])
        });
    }
    let mut mix = [switches[0][1], switches[0][0]];
    let rate = |jobs: usize| {
        let (times, _) = sojourns(jobs, switches[jobs]);
        let next = [0, 1].map(|phase| mix[0] * times[0][phase] + mix[1] * times[1][phase]);
        let scale = 1.0 / (next[0] + next[1]);
        mix = next.map(|weight| weight * scale);
        rate_with(jobs) * (mix[0] * speeds[0] + mix[1] * speeds[1])
    };
    let rates = (1..=users).map(rate).collect();
    (rates, mix)
}

/// A mixture of two Erlang distributions with `k − 1` and `k` equal stages (Tijms, *Stochastic
/// Models: An Algorithmic Approach*, 1994).
fn stages(centre: &Centre, scv: f64, users: usize, arrivals: impl Fn(usize) -> f64) -> Rc<[f64]> {
    let scv = scv.max(1.0 / STAGES);
    let count = (1.0 / scv).ceil().max(2.0);
    let root = (count * (1.0 + scv) - count * count * scv).max(0.0).sqrt();
    let skip = ((count * scv - root) / (1.0 + scv)).clamp(0.0, 1.0);
    let mut start = vec![0.0; count as usize];
    (start[0], start[1]) = (1.0 - skip, skip);

    // The stage in progress at this level, and the same for a service that began at this level.
    let (mut mix, mut fresh) = (start.clone(), start.clone());
    let rate = |jobs: usize| {
        let speed = (count - skip) * centre.rate(jobs);
        let onward = speed / (speed + arrivals(jobs));
        fresh.copy_from_slice(&start);
        let (visits, finished) = pass_through(&mut mix, onward);
        let (_, fresh_finished) = pass_through(&mut fresh, onward);
        // Each service that an arrival interrupts comes back to this level as a fresh one.
        let interrupted = visits * arrivals(jobs) / (speed + arrivals(jobs));
        let kept = (fresh_finished * onward).max(1e-200);
        for (stage, fresh) in mix.iter_mut().zip(&fresh) {
            *stage = *stage * kept + fresh * interrupted;
        }
        let scale = 1.0 / mix.iter().sum::<f64>();
        mix.iter_mut().for_each(|stage| *stage *= scale);
        (speed * (finished * kept + fresh_finished * interrupted) * scale).max(1e-60)
    };
    (1..=users).map(rate).collect()
}

/// Turns entries into each stage into visits to it. Returns all visits, and those to the last.
fn pass_through(stages: &mut [f64], onward: f64) -> (f64, f64) {
    let (mut total, mut visits) = (0.0, 0.0);
    for stage in stages {
        visits = *stage + visits * onward;
        *stage = visits;
        total += visits;
    }
    (total, visits)
}
