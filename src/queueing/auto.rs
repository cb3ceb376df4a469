//! Picks the most accurate method that is quick enough. Costs are worked out from sizes, not read
//! from a clock, so the same network gets the same method on every machine.

use super::closed::{Closed, Cost, Flow};
use super::reduction::Reduction;
use super::{Error, Method, capacity, dispatch};

/// The seconds that may go on a method before a cheaper one is preferred.
#[derive(Clone, Copy)]
pub struct Budget {
    /// On the exact solution of several classes, for which there are good approximations.
    lattice: f64,
    /// On a method whose stand-in is much worse.
    other: f64,
    /// On any method. One that was asked for by name is refused past this.
    pub most: f64,
}

impl Budget {
    pub const USUAL: Self = Self {
        lattice: 0.05,
        other: 10.0,
        most: Cost::MOST.seconds,
    };
    /// For callers that solve thousands of networks.
    pub const QUICK: Self = Self {
        lattice: 0.0002,
        other: 0.2,
        ..Self::USUAL
    };
    /// For callers with a deadline, which they can look at only between solutions.
    pub const BRIEF: Self = Self {
        most: 1.0,
        ..Self::USUAL
    };
}

/// The methods to try in turn, each with the seconds that it may take.
pub fn candidates(reduction: &Reduction, closed: &Closed, budget: Budget) -> Vec<(Method, f64)> {
    let (lattice, other) = (budget.lattice, budget.other.min(budget.most));
    let variable = reduction.variable_stations().next().is_some();
    let mut methods = match (closed.classes(), variable) {
        (0, true) => vec![(Method::AllenCunneen, other)],
        (1, true) => vec![(Method::Qbd, other), (Method::AmvaInterpolation, other)],
        (_, true) => vec![(Method::MixAggregation, other)],
        (0 | 1, false) => vec![(Method::Exact, other)],
        _ if closed.is_fixed_rate() => vec![(Method::Exact, lattice)],
        _ => vec![(Method::Exact, lattice), (Method::MixAggregation, other)],
    };
    methods.extend([
        (Method::Linearizer, budget.other / 20.0),
        (Method::Aql, other.min(budget.other / 5.0)),
        (Method::Schweitzer, f64::INFINITY),
    ]);
    methods
}

/// The first candidate that is affordable and settles, or failing that the first affordable one.
pub fn solve(
    reduction: &Reduction,
    closed: &Closed,
    budget: Budget,
) -> Result<(Method, Flow), Error> {
    let mut unsettled = None;
    let mut refusal = Error::invalid("method", "none fits this network");
    for (method, seconds) in candidates(reduction, closed, budget) {
        // A rough answer from a method that sees every station as it is beats a settled one from
        // a method that does not.
        let blind = method.splits_stations()
            && !(closed.is_fixed_rate() && closed.variable_centres().is_empty());
        if blind && unsettled.is_some() {
            break;
        }
        if !dispatch::cost(closed, method).within(seconds) {
            continue;
        }
        match dispatch::run(reduction, closed, method, seconds) {
            Err(error) => refusal = error,
            Ok(mut flow) => {
                if !flow.exact {
                    capacity::enforce(closed, &mut flow);
                }
                if flow.progress.is_none_or(|progress| progress.converged) {
                    return Ok((method, flow));
                }
                unsettled.get_or_insert((method, flow));
            }
        }
    }
    unsettled.ok_or(refusal)
}
