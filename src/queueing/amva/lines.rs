//! Queue line and fraction line (Wang and Sevcik, "Experiments with improved approximate mean
//! value analysis algorithms", 2000; sections 4.3, 4.4 and 7 of Cherreddi's report).
//!
//! Schweitzer draws a line from the full population to none. These draw it to the population in
//! which the class has one user: through the queue lengths, or through the fractions of the class
//! that they are.

use nalgebra::DMatrix;

use super::estimate::{Estimate, ROUNDS};
use super::newton::{Queues, Rule, Solver};
use crate::queueing::numeric::fixed_point::settle;

/// Cherreddi's threshold: with more of a class than this at one station, the fraction line errs.
const CROWDED: f64 = 0.85;

pub fn queue_line(queues: &Queues) -> Estimate {
    along(queues, |users| (1.0 / (users - 1.0), 1.0 / (users - 1.0)))
}

pub fn fraction_line(queues: &Queues) -> Estimate {
    along(queues, |users| (2.0 / users, 1.0))
}

/// The queue line where it finds most of some class at one station, else the fraction line.
pub fn line_choice(queues: &Queues) -> Estimate {
    let estimate = queue_line(queues);
    let lengths = queues.lengths(&estimate.jobs_seen);
    let mut classes = lengths.column_iter().zip(&queues.users);
    if classes.any(|(lengths, users)| lengths.max() > CROWDED * users) {
        estimate
    } else {
        fraction_line(queues)
    }
}

/// For a class of several users, `line` gives how much of its queue an arrival does not find, and
/// how much of a lone user's queue it finds instead.
fn along(queues: &Queues, line: impl Fn(f64) -> (f64, f64)) -> Estimate {
    let line = |users: f64| if users > 1.0 { line(users) } else { (1.0, 0.0) };
    let mut solver = Solver::new(
        queues,
        Rule::discounting(&queues.users, |users| line(users).0),
    );
    let mut corrections = queues.zeros();
    let mut solved = false;
    let mut progress = settle(
        vec![0.0; corrections.len()],
        queues.tolerance(),
        ROUNDS,
        |guess| {
            corrections.copy_from_slice(guess);
            solved = solver.solve(&corrections).converged;
            let mut next = lone_queues(queues, &solver.queue_lengths(&corrections));
            for (mut column, users) in next.column_iter_mut().zip(&queues.users) {
                column *= line(*users).1;
            }
            next.data.into()
        },
    );
    progress.converged &= solved;
    Estimate {
        jobs_seen: solver.jobs_seen(&corrections),
        progress: Some(progress),
    }
}

/// Where a class's only user would be, among the other classes' queues.
fn lone_queues(queues: &Queues, lengths: &DMatrix<f64>) -> DMatrix<f64> {
    let totals = lengths.column_sum();
    let others = lengths.map_with_location(|centre, _, own| 1.0 + totals[centre] - own);
    let mut lone = queues.lengths(&others);
    for (mut column, users) in lone.column_iter_mut().zip(&queues.users) {
        column /= *users;
    }
    lone
}
