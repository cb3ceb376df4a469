//! Picks the most accurate method that is quick enough. Costs are worked out from sizes, not read
//! from a clock, so the same network gets the same method on every machine.

use super::closed::{Closed, Cost, Flow};
use super::reduction::Reduction;
use super::{Error, Method, capacity, dispatch};

/// A falling curve tips over close to its last rate if there are this many users for each entry.
const USERS_PER_RATE: usize = 200;

/// The seconds that may go on a method before a cheaper one is preferred.
#[derive(Clone, Copy)]
pub struct Budget {
    /// On the exact solution of several classes, for which there are good approximations.
    lattice: f64,
    /// On another method that has a fair stand-in.
    preferred: f64,
    /// On a method whose stand-in is much worse.
    needed: f64,
    /// On any method. One that was asked for by name is refused past this.
    pub most: f64,
}

impl Budget {
    pub const USUAL: Self = Self {
        lattice: 0.05,
        preferred: 0.3,
        needed: 10.0,
        most: Cost::MOST.seconds,
    };
    /// For callers that solve hundreds of networks for one answer.
    pub const QUICK: Self = Self {
        lattice: 0.0002,
        preferred: 0.001,
        needed: 0.2,
        ..Self::USUAL
    };
    /// For callers that solve tens of networks for one answer, and may have a deadline, which they
    /// can look at only between solutions.
    pub const BRIEF: Self = Self {
        lattice: 0.015,
        preferred: 0.015,
        needed: 1.0,
        most: 1.0,
    };

    /// For each of this many networks, so that together they take no longer than one may.
    pub fn shared_by(self, networks: f64) -> Self {
        Self {
            preferred: self.preferred.min(self.most / networks),
            ..self
        }
    }
}

/// The methods to try in turn, each with the seconds that it may take.
fn candidates(reduction: &Reduction, closed: &Closed, budget: Budget) -> Vec<(Method, f64)> {
    let is_variable = reduction.variable_stations().next().is_some();
    let seconds = match suits_open_queues(closed) {
        // With very long curves the stand-in is no quicker.
        true => dispatch::cost(closed, Method::OpenQueues)
            .seconds
            .clamp(budget.preferred, budget.needed),
        false => budget.needed,
    };
    let mut methods = match (closed.classes(), is_variable) {
        (0, true) if needs_a_chain(reduction) => vec![(Method::MatrixGeometric, seconds)],
        (0, true) => vec![(Method::AllenCunneen, seconds)],
        (1, true) => vec![(Method::Qbd, seconds)],
        (_, true) => vec![(Method::MixAggregation, seconds)],
        (0 | 1, false) => vec![(Method::Exact, seconds)],
        _ if closed.is_fixed_rate() => vec![
            (Method::Exact, budget.lattice),
            (Method::Linearizer, seconds),
            (Method::Aql, seconds),
        ],
        _ => vec![
            (Method::Exact, budget.lattice),
            (Method::MixAggregation, seconds),
        ],
    };
    let two_phases = || closed.centres.iter().filter(|at| at.has_two_phases());
    let meets_open_traffic = two_phases().any(|at| reduction.stations[at.station].open_load > 0.0);
    if meets_open_traffic || (closed.classes() > 1 && two_phases().next().is_some()) {
        // It finds out on the way that it cannot finish, and has then used up much of the time.
        methods[0].1 -= budget.preferred / 2.0;
        methods.insert(0, (Method::TaggedUser, budget.preferred));
    }
    if meets_open_traffic && suits_open_queues(closed) {
        // The others solve the open traffic's slow spells apart from the users'.
        methods.insert(1, (Method::OpenQueues, budget.needed));
    }
    // With several classes at plain single servers, Schweitzer's is the closer of the two.
    if is_variable || closed.classes() == 1 || !closed.is_fixed_rate() {
        methods.extend([
            (Method::OpenQueues, budget.needed),
            (Method::Linearizer, budget.preferred),
            (Method::Aql, budget.preferred),
        ]);
    }
    methods.push((Method::Schweitzer, f64::INFINITY));
    methods
}

/// Whether no curve falls so slowly that a load past its last rate can last.
fn suits_open_queues(closed: &Closed) -> bool {
    let users = closed.population() as usize;
    closed
        .centres
        .iter()
        .all(|centre| centre.rates.len() * USERS_PER_RATE <= users || !centre.falls())
}

/// Whether two moments fall short: they are exact for one server's independent service times, and
/// all that there is for an `scv` under 1.
fn needs_a_chain(reduction: &Reduction) -> bool {
    reduction.variable_stations().any(|(station, reduced)| {
        station.variability.is_some_and(|shape| {
            shape.scv > 1.0 && (shape.autocorrelation != 0.0 || reduced.rates.len() > 1)
        })
    })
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
