//! Several classes at load-dependent or variable stations, where the lattice is too large.
//!
//! The classes are merged into one, their demands and think times weighted by their throughputs.
//! That class is solved properly, every class is given its stretches, and the throughputs that
//! follow give a new mix. The method assumes that all classes meet the same queues, which fails
//! for a class of one or two users that keeps a station busy by itself.
//!
//! Repeating those steps as they stand does not settle: with two bottlenecks, the merged class's
//! queue jumps from one to the other at the slightest change of mix. So the mix comes from
//! approximate MVA, which balances bottlenecks by Newton's method, and what is iterated is the
//! correction that makes its stretches equal the merged class's. The fixed point is the same.
//!
//! Variable service is this library's own extension: the merged class is solved by [`qbd`], and
//! [`stalls`] corrects the wait that it adds and shares it out.

use nalgebra::DMatrix;

use super::amva::newton::{Queues, Rule, Solver};
use super::closed::{Centre, Closed, Cost, Flow};
use super::exact;
use super::numeric::fixed_point::settle;
use super::reduction::Reduction;
use super::variable::{qbd, stalls};

const ROUNDS: usize = 200;
/// About how many rounds it takes.
const USUAL_ROUNDS: f64 = 10.0;

/// `None` if it would take more than `seconds`, which depends on the mix and so shows only on
/// the way.
pub fn solve(reduction: &Reduction, closed: &Closed, seconds: f64) -> Option<Flow> {
    if closed.classes() == 1 {
        return qbd::cost(closed)
            .within(seconds)
            .then(|| qbd::solve(closed, seconds));
    }
    let peaks: Vec<f64> = closed.centres.iter().map(Centre::peak_rate).collect();
    let queues = Queues {
        users: closed.users.iter().copied().map(f64::from).collect(),
        think_times: closed.think_times.clone(),
        demands: DMatrix::from_fn(peaks.len(), closed.classes(), |centre, class| {
            closed.centres[centre].demands[class] / peaks[centre]
        }),
    };
    let rule = Rule::aggregate(&queues.users);
    let share = rule.share;
    let mut solver = Solver::new(&queues, rule);
    // Corrections are iterated in units of a lone request's time, which makes stations alike.
    let units: Vec<f64> = (closed.centres.iter().zip(&peaks))
        .map(|(at, peak)| peak / at.rate(1))
        .collect();
    let mut corrections = queues.zeros();
    let (mut spent, mut solved, mut last) = (Cost::default(), false, None);

    let start = units.iter().map(|unit| 1.0 - 1.0 / unit).collect();
    let mut progress = settle(start, queues.tolerance().max(1e-8), ROUNDS, |guess| {
        corrections = corrections.map_with_location(|centre, _, _| guess[centre] * units[centre]);
        solved = solver.solve(&corrections).converged;
        let merged = closed.merged(solver.throughputs.as_slice());
        let cost = qbd::cost(&merged);
        spent.seconds += cost.seconds;
        if !cost.times(USUAL_ROUNDS).within(seconds) || !spent.within(seconds) {
            last = None;
            return Vec::new();
        }
        let flow = last.insert(qbd::solve(&merged, seconds / USUAL_ROUNDS));
        solved &= flow.progress.is_none_or(|progress| progress.converged);
        let throughput = merged.throughput(flow, 0);
        let correction = |(centre, stretch): (usize, &f64)| {
            let queue = throughput * merged.centres[centre].demands[0] * stretch;
            (stretch * peaks[centre] - 1.0 - share * queue) / units[centre]
        };
        flow.stretches.iter().enumerate().map(correction).collect()
    });
    progress.converged &= solved;

    let jobs_seen = solver.jobs_seen(&corrections);
    let stretches = jobs_seen
        .iter()
        .zip(peaks.iter().cycle())
        .map(|(jobs, peak)| jobs / peak);
    let last = last?;
    let mut flow = Flow::approximate(stretches.collect(), last.visitor_stretches.clone());
    flow.progress = Some(progress);
    if !closed.variable_centres().is_empty() {
        let exponential = exact::solve(&closed.merged(solver.throughputs.as_slice()));
        stalls::unmerge(reduction, closed, &exponential.stretches, &mut flow);
    }
    Some(flow)
}
