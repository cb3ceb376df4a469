//! Approximate mean value analysis: the queue that an arrival finds is estimated from the queues
//! at the full population, so the cost does not grow with the users.
//!
//! The methods are those of Cherreddi's report, "Mean value analysis for closed, separable, multi
//! class queueing networks with single server & delay queues", and Linearizer. They know only
//! single servers and delays; other stations go through SMVA's [`split`](super::split).

pub mod linearizer;
pub mod lines;
pub mod newton;
pub mod pam;

use nalgebra::DMatrix;

use self::newton::{Queues, Rule, Solver};
use super::closed::{Closed, Cost, Flow};
use super::numeric::fixed_point::Progress;
use super::split::Split;

/// The most rounds in which a method's corrections may settle.
const ROUNDS: usize = 300;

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

impl Rule {
    /// An arrival finds the whole queue, less `own(users)` of its class's part.
    fn discounting(users: &[f64], own: impl Fn(f64) -> f64) -> Self {
        Self {
            share: 1.0,
            own: users.iter().map(|users| own(users.max(1.0))).collect(),
        }
    }

    fn proportional(users: &[f64]) -> Self {
        Self::discounting(users, |users| 1.0 / users)
    }

    /// An arrival is one of all the users, whatever its class.
    pub fn aggregate(users: &[f64]) -> Self {
        Self {
            share: 1.0 - 1.0 / users.iter().sum::<f64>().max(1.0),
            own: vec![0.0; users.len()],
        }
    }
}

impl Queues {
    pub fn zeros(&self) -> DMatrix<f64> {
        DMatrix::zeros(self.demands.nrows(), self.demands.ncols())
    }

    /// Where each class's users are, on average, when arrivals see these jobs.
    fn lengths(&self, jobs_seen: &DMatrix<f64>) -> DMatrix<f64> {
        let mut lengths = self.demands.component_mul(jobs_seen);
        for (class, mut times) in lengths.column_iter_mut().enumerate() {
            times *= self.users[class] / (self.think_times[class] + times.sum());
        }
        lengths
    }

    /// How closely corrections can settle. They are differences between queues, and where two
    /// stations tie, rounding moves those queues by the square of the population.
    pub fn tolerance(&self) -> f64 {
        (1e-15 * self.users.iter().sum::<f64>().powi(2)).clamp(1e-9, 1e-3)
    }
}
