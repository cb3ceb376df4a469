//! The two approximations that need no corrections, and so one run of Newton's method.

use super::estimate::Estimate;
use super::newton::{Queues, Rule, Solver};

/// Bard, "Some extensions to multiclass queueing network analysis" (1979): an arrival finds the
/// mean queue, itself included.
pub fn lcp(queues: &Queues) -> Estimate {
    uncorrected(queues, Rule::discounting(&queues.users, |_| 0.0))
}

/// Schweitzer, "Approximate analysis of multiclass closed networks of queues" (1979): an arrival
/// finds the mean queue less its own share of it.
pub fn schweitzer(queues: &Queues) -> Estimate {
    uncorrected(queues, Rule::proportional(&queues.users))
}

fn uncorrected(queues: &Queues, rule: Rule) -> Estimate {
    let corrections = queues.zeros();
    let mut solver = Solver::new(queues, rule);
    Estimate {
        progress: Some(solver.solve(&corrections)),
        jobs_seen: solver.jobs_seen(&corrections),
    }
}
