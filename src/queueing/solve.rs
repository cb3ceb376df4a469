//! Solving a network at its own population.

use std::borrow::Cow;

use super::assembly::assemble;
use super::auto::{self, Budget};
use super::closed::{Closed, Flow};
use super::reduction::Reduction;
use super::{Error, Method, Network, Solution, dispatch};

/// The steady state of `network`.
///
/// Open traffic that a station cannot carry is not an error. That station is marked
/// [`overloaded`](super::StationSolution::overloaded), the classes that visit it have no response
/// time, and closed ones among them no throughput. A class with no users has the response time
/// that its first request would meet.
///
/// # Errors
///
/// [`Error::Invalid`] for a network that fails [`Network::check`], and [`Error::Refused`] for a
/// method that does not fit it or would not finish. [`Method::Auto`] is never refused.
pub fn solve(network: &Network, method: Method) -> Result<Solution, Error> {
    solve_within(network, method, Budget::USUAL)
}

/// [`Method::Auto`] for callers that solve hundreds of networks: it gives up the exact solution
/// of several classes at about 0.2 ms, and most other methods at 1 ms.
pub(crate) fn solve_quickly(network: &Network) -> Result<Solution, Error> {
    solve_within(network, Method::Auto, Budget::QUICK)
}

/// [`solve`] for callers that solve tens of networks: [`Method::Auto`] steps down at about 15 ms, and
/// others are refused past a second.
pub(crate) fn solve_briefly(network: &Network, method: Method) -> Result<Solution, Error> {
    solve_within(network, method, Budget::BRIEF)
}

fn solve_within(network: &Network, method: Method, budget: Budget) -> Result<Solution, Error> {
    let reduction = prepare(Cow::Borrowed(network), method)?;
    let (method, flow) = find_flow(&reduction, &reduction.closed, method, budget)?;
    Ok(assemble(&reduction, &reduction.closed, method, &flow))
}

pub(super) fn prepare(network: Cow<'_, Network>, method: Method) -> Result<Reduction<'_>, Error> {
    network.check()?;
    let reduction = Reduction::new(network);
    dispatch::check_fit(&reduction, method)?;
    Ok(reduction)
}

/// The method used, and its findings.
pub(super) fn find_flow(
    reduction: &Reduction,
    closed: &Closed,
    method: Method,
    budget: Budget,
) -> Result<(Method, Flow), Error> {
    match method {
        Method::Auto => auto::solve(reduction, closed, budget),
        _ => Ok((
            method,
            dispatch::run(reduction, closed, method, budget.most)?,
        )),
    }
}
