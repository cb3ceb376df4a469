//! Puts a closed network to an approximation for single servers, and reads its answer back.

use nalgebra::DMatrix;

use super::newton::{self, Queues};
use crate::queueing::closed::{Closed, Cost, Flow};
use crate::queueing::numeric::fixed_point::Progress;
use crate::queueing::split::Split;

/// The most rounds in which a method's corrections may settle.
pub const ROUNDS: usize = 300;

/// What an approximation finds for single servers.
pub struct Estimate {
    /// The jobs that an arrival sees served, itself included, with a column for each class.
    pub jobs_seen: DMatrix<f64>,
    pub progress: Option<Progress>,
}

pub fn solve(closed: &Closed, method: impl FnOnce(&Queues) -> Estimate) -> Flow {
    let population = closed.population();
    let queues = Queues {
        users: closed.users.iter().copied().map(f64::from).collect(),
        think_times: (0..closed.classes())
            .map(|class| Split::Smva.think_time(closed, class, population))
            .collect(),
        demands: DMatrix::from_fn(closed.centres.len(), closed.classes(), |centre, class| {
            closed.centres[centre].demands[class] / closed.centres[centre].last_rate()
        }),
    };
    let Estimate {
        jobs_seen,
        progress,
    } = method(&queues);
    let lengths = queues.lengths(&jobs_seen).column_sum();
    let rates = || closed.centres.iter().map(|centre| centre.last_rate());
    let stretches = jobs_seen
        .iter()
        .zip(rates().cycle())
        .map(|(jobs, rate)| jobs / rate);
    let visitors = lengths
        .iter()
        .zip(rates())
        .map(|(queue, rate)| (1.0 + queue) / rate);
    let mut flow = Flow::approximate(stretches.collect(), visitors.collect());
    flow.progress = progress;
    Split::Smva.add_delays(closed, population, flow)
}

/// The cost of this many Newton steps.
pub fn cost(closed: &Closed, steps: f64) -> Cost {
    newton::step_cost(closed.classes(), closed.centres.len()).times(steps)
}
