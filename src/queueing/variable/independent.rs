//! The Markov chain of servers that each draw their own two-phase service times: M/H2/c.
//!
//! A state is the jobs present and how many of those in service are slow (Takahashi and Takami, "A
//! numerical method for the steady-state probabilities of a GI/G/c queueing system in a general
//! class", 1976). Jobs are served first come, first served. A fraction of a server counts as one
//! more, and all then run that much slower when full. A level costs the cube of the servers.

use nalgebra::{DMatrix, DVector, RowDVector};

use crate::queueing::closed::Cost;
use crate::queueing::distribution::Phases;
use crate::queueing::numeric::sojourn::sojourn_times;

pub struct Servers<'a> {
    pub count: usize,
    pub phases: Phases,
    /// The work done a second with 1, 2, … jobs. The last value holds on.
    pub rates: &'a [f64],
}

/// The cost of one level.
pub fn level_cost(servers: usize) -> Cost {
    let states = servers as f64 + 1.0;
    Cost::nanoseconds(
        600.0 + states.powi(2) * (12.0 + states),
        8.0 * states.powi(2),
    )
}

impl Servers<'_> {
    /// The rates with 1 to `top` jobs of the exponential station that would hold the same queue,
    /// and the mix of states at `top`.
    ///
    /// `prompt` holds the share of the completions with 1, 2, … jobs whose user is back at once, and
    /// is 0 past its end. `arrivals` includes those users. `returns` holds the rates at which
    /// excursions above `top` come back to each of its states.
    pub fn equivalent_rates(
        &self,
        top: usize,
        arrivals: impl Fn(usize) -> f64,
        prompt: &[f64],
        returns: Option<DMatrix<f64>>,
    ) -> (Vec<f64>, RowDVector<f64>) {
        let states = top.min(self.count) + 1;
        let mut returns = returns.unwrap_or_else(|| DMatrix::zeros(states, states));
        // From the top down: the time in each state of a level, by the state that it rose from.
        let mut rises = Vec::with_capacity(top);
        for jobs in (1..=top).rev() {
            let completions = self.completions(jobs);
            // While nobody waits, the jobs present do not depend on how service times are spread.
            let prompt = prompt.get(jobs - 1).filter(|_| jobs > self.count);
            if let Some(prompt) = prompt {
                // A service ends and another begins, but the level stays.
                returns += &completions * *prompt;
            }
            let moving = 1.0 - prompt.unwrap_or(&0.0);
            let mut rise = sojourn_times(returns, self.completion_rates(jobs) * moving);
            if jobs <= self.count {
                rise = self.starts(jobs - 1) * rise;
            }
            returns = &rise * completions * (arrivals(jobs - 1) * moving * moving);
            rises.push(rise);
        }
        let mut mix = RowDVector::from_element(1, 1.0);
        let rate = |(rise, jobs): (&DMatrix<f64>, usize)| {
            mix = &mix * rise;
            mix /= mix.sum();
            mix.tr_dot(&self.completion_rates(jobs))
        };
        let rates = rises.iter().rev().zip(1..).map(rate).collect();
        (rates, mix)
    }

    /// The rates from each state with this many jobs to each state with one fewer.
    pub fn completions(&self, jobs: usize) -> DMatrix<f64> {
        let busy = jobs.min(self.count);
        let mut ends = DMatrix::zeros(busy + 1, busy);
        for slow in 0..busy {
            ends[(slow, slow)] = (busy - slow) as f64 * self.speed(jobs, 0);
            ends[(slow + 1, slow)] = (slow + 1) as f64 * self.speed(jobs, 1);
        }
        if jobs > self.count {
            ends * self.starts(busy - 1)
        } else {
            ends
        }
    }

    fn completion_rates(&self, jobs: usize) -> DVector<f64> {
        let busy = jobs.min(self.count);
        DVector::from_fn(busy + 1, |slow, _| {
            (busy - slow) as f64 * self.speed(jobs, 0) + slow as f64 * self.speed(jobs, 1)
        })
    }

    /// The chances of each state once a service has begun beside `busy` others.
    fn starts(&self, busy: usize) -> DMatrix<f64> {
        DMatrix::from_fn(busy + 1, busy + 2, |from, to| {
            let phase = to.wrapping_sub(from);
            self.phases.weights.get(phase).copied().unwrap_or(0.0)
        })
    }

    /// The rate at which one service in this phase ends.
    fn speed(&self, jobs: usize, phase: usize) -> f64 {
        let rate = self.rates[jobs.min(self.rates.len()) - 1];
        rate / jobs.min(self.count) as f64 / self.phases.means[phase]
    }
}
