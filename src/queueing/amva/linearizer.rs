//! Linearizer (Chandy and Neuse, "Linearizer: a heuristic algorithm for queueing network models of
//! computing systems", 1982) and its cheaper form, AQL (Zahorjan, Eager and Sweillam, "Accuracy,
//! speed, and convergence of approximate mean value analysis", 1988).
//!
//! Both also solve the network with one user fewer in each class, measure how the fractions of
//! users at each station shift, and assume the same shifts one user further down. Linearizer
//! follows each class's fractions, AQL only their total. The shifts are iterated until they
//! settle, not three times as in the papers. A round solves the network once more than there are
//! classes.

use nalgebra::{DMatrix, DMatrixView};

use super::estimate::{self, Estimate, ROUNDS};
use super::newton::{Queues, Rule, Solver};
use crate::queueing::closed::{Closed, Cost};
use crate::queueing::numeric::fixed_point::settle;

/// With `per_class` it is Linearizer's, without it AQL's.
pub fn cost(closed: &Closed, per_class: bool) -> Cost {
    let classes = closed.classes() as f64;
    let shifts = classes * closed.centres.len() as f64 * if per_class { classes } else { 1.0 };
    estimate::cost(closed, 25.0 * (classes + 1.0))
        + Cost::nanoseconds(300.0 * shifts, 160.0 * shifts)
}

pub fn linearizer(queues: &Queues) -> Estimate {
    let (centres, classes) = queues.demands.shape();
    let cells = centres * classes;
    // Block `c` holds how far each class's queues shift when a user of `c` leaves, in jobs.
    let shift = |shifts: &[f64], gone: usize, centre: usize, class: usize| {
        shifts[gone * cells + class * centres + centre] / queues.users[class]
    };
    let mut family = Family::new(queues, Rule::proportional);
    family.settle(classes * cells, |family, shifts| {
        let corrections = DMatrix::from_fn(centres, classes, |centre, arriving| {
            let others = |class: usize| queues.users[class] - f64::from(class == arriving);
            (0..classes)
                .map(|class| others(class) * shift(shifts, arriving, centre, class))
                .sum()
        });
        let full = family.solve_full(corrections.clone());
        let mut next = Vec::with_capacity(shifts.len());
        for gone in 0..classes {
            let corrections = corrections.map_with_location(|centre, arriving, correction| {
                correction - shift(shifts, arriving, centre, gone)
            });
            let mut smaller = family.solve_without(gone, &corrections);
            let users = queues.users[gone];
            smaller
                .column_mut(gone)
                .scale_mut(users / (users - 1.0).max(1.0));
            next.extend((smaller - &full).iter());
        }
        next
    })
}

pub fn aql(queues: &Queues) -> Estimate {
    let (centres, classes) = queues.demands.shape();
    let others = queues.users.iter().sum::<f64>() - 1.0;
    let mut family = Family::new(queues, Rule::aggregate);
    family.settle(centres * classes, |family, shifts| {
        let corrections = DMatrixView::from_slice(shifts, centres, classes).into_owned();
        let one_down = &corrections * ((others - 1.0).max(0.0) / others.max(1.0));
        let expected = family.solve_full(corrections).column_sum() * (others / (others + 1.0));
        let mut next = Vec::with_capacity(shifts.len());
        for gone in 0..classes {
            next.extend((family.solve_without(gone, &one_down).column_sum() - &expected).iter());
        }
        next
    })
}

/// The network and its neighbours with one user fewer, each keeping its last solution as a start.
struct Family<'a> {
    queues: &'a Queues,
    full: Solver<'a>,
    smaller: Vec<Solver<'a>>,
    corrections: DMatrix<f64>,
    solved: bool,
}

impl<'a> Family<'a> {
    fn new(queues: &'a Queues, rule: fn(&[f64]) -> Rule) -> Self {
        let corrections = queues.zeros();
        let mut full = Solver::new(queues, rule(&queues.users));
        Self {
            queues,
            solved: full.solve(&corrections).converged,
            smaller: (0..queues.users.len())
                .map(|class| full.without_user(class, rule))
                .collect(),
            full,
            corrections,
        }
    }

    fn solve_full(&mut self, corrections: DMatrix<f64>) -> DMatrix<f64> {
        self.corrections = corrections;
        self.solved = self.full.solve(&self.corrections).converged;
        self.full.queue_lengths(&self.corrections)
    }

    fn solve_without(&mut self, class: usize, corrections: &DMatrix<f64>) -> DMatrix<f64> {
        self.solved &= self.smaller[class].solve(corrections).converged;
        self.smaller[class].queue_lengths(corrections)
    }

    fn settle(&mut self, shifts: usize, round: impl Fn(&mut Self, &[f64]) -> Vec<f64>) -> Estimate {
        let tolerance = self.queues.tolerance();
        let mut progress = settle(vec![0.0; shifts], tolerance, ROUNDS, |shifts| {
            round(self, shifts)
        });
        progress.converged &= self.solved;
        Estimate {
            jobs_seen: self.full.jobs_seen(&self.corrections),
            progress: Some(progress),
        }
    }
}
