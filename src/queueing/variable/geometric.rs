//! Poisson arrivals at a station with two-phase service, exactly, by the matrix-geometric method
//! (Neuts, *Matrix-Geometric Solutions in Stochastic Models*, 1981).
//!
//! The station's chain has no last level here. Once the service rate stops changing, each level's
//! probabilities are those of the one below times a matrix R, so the endless rest has a closed form.
//! The cost is that of the chain up to the number of servers, and of some tens of levels more.
//!
//! Time is in demands, so the arrival rate is the `load`, which must be below the last rate. The
//! result is `None` where the queue is too long for the precision of the numbers.

use nalgebra::{DMatrix, RowDVector};

use super::chain;
use super::independent::Servers;
use crate::queueing::distribution::Phases;
use crate::queueing::numeric::sojourn::sojourn_times;

/// Past this mean queue, `I − R` has lost all but its first five digits.
const LONGEST_QUEUE: f64 = 1e11;

/// The stretch where the servers slow down together.
pub fn together(rates: &[f64], phases: Phases, load: f64) -> Option<f64> {
    let top = rates.len();
    let completion = |from, to| rates[top - 1] * phases.completion_rate(from, to);
    let tail = Tail::new(load, &DMatrix::from_fn(2, 2, completion))?;
    let switches = [tail.returns[(0, 1)], tail.returns[(1, 0)]];
    let (equivalent, mix) =
        chain::two_phases(|jobs| rates[jobs - 1], phases, top, |_| load, switches);
    tail.stretch(&equivalent, &RowDVector::from_row_slice(&mix))
}

/// The stretch where each server has its own service times.
pub fn independent(servers: &Servers, load: f64) -> Option<f64> {
    let tail = Tail::new(load, &servers.completions(servers.count + 1))?;
    let returns = Some(tail.returns.clone());
    let (equivalent, mix) = servers.equivalent_rates(servers.count, |_| load, &[], returns);
    tail.stretch(&equivalent, &mix)
}

/// The levels that are all alike.
struct Tail {
    load: f64,
    /// The rates at which excursions above a level come back to each of its states.
    returns: DMatrix<f64>,
    /// R.
    ratio: DMatrix<f64>,
}

impl Tail {
    fn new(load: f64, completions: &DMatrix<f64>) -> Option<Self> {
        let returns = first_falls(load, completions)? * load;
        let ratio = sojourn_times(returns.clone(), completions.column_sum()) * load;
        Some(Self {
            load,
            returns,
            ratio,
        })
    }

    /// `equivalent` holds the exponential rates up to the level before the tail, and `mix` the
    /// states at that level.
    fn stretch(&self, equivalent: &[f64], mix: &RowDVector<f64>) -> Option<f64> {
        // The mean jobs and the last level's chance, in the chain cut off at each level in turn.
        let (mut jobs, mut last) = (0.0, 1.0);
        for (rate, level) in equivalent.iter().zip(1..) {
            let flow = last * self.load;
            let scale = 1.0 / (rate + flow);
            last = flow * scale;
            jobs = jobs * rate * scale + last * f64::from(level);
        }
        let states = mix.len();
        let powers = (DMatrix::identity(states, states) - &self.ratio).try_inverse()?;
        let above = mix * &self.ratio * &powers;
        let (mass, waiting) = (above.sum(), (above * powers).sum());
        let in_tail = mass * equivalent.len() as f64 + waiting;
        let stretch = (jobs + last * in_tail) / (1.0 + last * mass) / self.load;
        let is_precise = mass >= 0.0 && waiting <= LONGEST_QUEUE * mass;
        (is_precise && stretch > 0.0 && stretch.is_finite()).then_some(stretch)
    }
}

/// The matrix G: the state in which the queue first falls by one, by the state that it starts in.
///
/// Each round of the logarithmic reduction doubles the height that an excursion may reach (Latouche
/// and Ramaswami, "A logarithmic reduction algorithm for quasi-birth-death processes", 1993).
fn first_falls(load: f64, completions: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let holding_times = completions.column_sum().map(|rate| 1.0 / (rate + load));
    let holding_times = DMatrix::from_diagonal(&holding_times);
    let (mut up, mut down) = (&holding_times * load, holding_times * completions);
    let (mut falls, mut higher) = (down.clone(), up.clone());
    for _ in 0..64 {
        let (two_up, two_down) = (&up * &up, &down * &down);
        let exits = two_up.column_sum() + two_down.column_sum();
        let visits = sojourn_times(&up * &down + &down * &up, exits);
        (up, down) = (&visits * two_up, visits * two_down);
        falls += &higher * &down;
        higher *= &up;
        if higher.iter().all(|chance| *chance < 1e-18) {
            return Some(falls);
        }
    }
    None
}
