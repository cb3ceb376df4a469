//! Runs a named method, or says why it cannot.

use super::amva::{self, linearizer, lines, pam};
use super::closed::{Centre, Closed, Cost, Flow};
use super::reduction::Reduction;
use super::split::{self, Split};
use super::variable::{decomposition, esv, map_amva, open_traffic, qbd, tagged};
use super::{Error, Load, Method, Service, bounds, exact, mix_aggregation, open_queues, smva};

/// Refuses a method whose assumptions the network breaks.
pub fn check_fit(reduction: &Reduction, method: Method) -> Result<(), Error> {
    let refuse = |reason: String, alternative| Err(Error::refused(method, reason, alternative));
    let closed = &reduction.closed;
    let first = |test: fn(&Centre) -> bool| {
        closed
            .centres
            .iter()
            .find(|centre| test(centre))
            .map(|centre| reduction.name(centre))
    };
    if let (Method::Exact | Method::BalancedBounds, Some((station, _))) =
        (method, reduction.variable_stations().next())
    {
        let reason = format!(
            "needs exponential service, but station `{}` has an scv",
            station.name
        );
        return refuse(reason, for_variability(closed));
    }
    if closed.classes() > 1
        && (method.is_for_one_variable_class() || method == Method::BalancedBounds)
    {
        let alternative = match method {
            Method::BalancedBounds => Method::AsymptoticBounds,
            _ => Method::MixAggregation,
        };
        return refuse(
            format!("takes one closed class, not {}", closed.classes()),
            alternative,
        );
    }
    let is_open = |load: Load| matches!(load, Load::Open { .. });
    if method.is_for_one_variable_class()
        && reduction
            .network
            .classes
            .iter()
            .all(|class| is_open(class.load))
    {
        return refuse("needs a closed class".to_owned(), Method::MatrixGeometric);
    }
    if method.is_for_open_classes() && closed.classes() > 0 {
        return refuse(
            "takes open classes only".to_owned(),
            for_variability(closed),
        );
    }
    if let (Method::BalancedBounds | Method::MapAmva, Some(name)) =
        (method, first(|at| !at.is_fixed_rate()))
    {
        let alternative = if method == Method::MapAmva {
            Method::Qbd
        } else {
            Method::AsymptoticBounds
        };
        return refuse(
            format!("needs single servers, but station `{name}` is load-dependent"),
            alternative,
        );
    }
    let steady = |centre: &Centre| centre.variability.is_some_and(|shape| shape.scv < 1.0);
    if let (Method::MapAmva | Method::Decomposition, Some(name)) = (method, first(steady)) {
        return refuse(
            format!("needs an scv of at least 1, which station `{name}` lacks"),
            Method::Qbd,
        );
    }
    match method {
        Method::MapAmva => check_bracket_holds(reduction, method),
        // An open queue is taken from the exponential formula, which bounds no other service.
        Method::AsymptoticBounds if reduction.variable_stations().next().is_some() => {
            check_bracket_holds(reduction, method)
        }
        Method::Seidmann => Ok(()),
        _ if method.splits_stations() => check_split(reduction, method),
        _ => Ok(()),
    }
}

fn for_variability(closed: &Closed) -> Method {
    match closed.classes() {
        0 => Method::MatrixGeometric,
        1 => Method::Qbd,
        _ => Method::TaggedUser,
    }
}

fn check_bracket_holds(reduction: &Reduction, method: Method) -> Result<(), Error> {
    let mut stations = reduction.network.stations.iter().zip(&reduction.stations);
    let shared = stations.find(|(station, reduced)| {
        station.service != Service::Delay && reduced.open_load + station.background > 0.0
    });
    shared.map_or(Ok(()), |(station, _)| {
        let reason = format!(
            "cannot bracket the open traffic at station `{}`",
            station.name
        );
        Err(Error::refused(
            method,
            reason,
            for_variability(&reduction.closed),
        ))
    })
}

fn check_split(reduction: &Reduction, method: Method) -> Result<(), Error> {
    for centre in &reduction.closed.centres {
        if let Some(jobs) = split::violation(centre) {
            let reason = format!(
                "cannot split station `{}` into a server and a delay: its last speedup is below \
                 its speedup per job with {jobs} present, which breaks n·D(n) ≥ D(N̄)",
                reduction.name(centre)
            );
            return Err(Error::refused(method, reason, Method::Auto));
        }
    }
    Ok(())
}

pub fn cost(closed: &Closed, method: Method) -> Cost {
    match method {
        _ if closed.centres.is_empty() => Cost::default(),
        Method::Exact => exact::cost(closed),
        Method::Smva | Method::Seidmann => smva::cost(closed),
        Method::Aql => linearizer::cost(closed, false),
        Method::Linearizer => linearizer::cost(closed, true),
        Method::QueueLine | Method::FractionLine | Method::LineChoice => amva::cost(closed, 50.0),
        Method::Decomposition => decomposition::cost(closed),
        Method::MapAmva => map_amva::cost(closed),
        Method::Qbd => qbd::cost(closed),
        Method::MixAggregation if closed.classes() == 1 => qbd::cost(closed),
        Method::TaggedUser => tagged::cost(closed),
        Method::OpenQueues => open_queues::cost(closed),
        _ => amva::cost(closed, 20.0),
    }
}

/// Refuses a method that would take more than `seconds`, or too much memory.
pub fn check_cost(closed: &Closed, method: Method, cost: Cost, seconds: f64) -> Result<(), Error> {
    if cost.within(seconds) {
        return Ok(());
    }
    let walks_lattice =
        closed.classes() > 1 && matches!(method, Method::Exact | Method::Smva | Method::Seidmann);
    let reason = match exact::lattice_points(closed) {
        points if walks_lattice && points.is_finite() => {
            format!(
                "would not finish: these classes' users make a lattice of {points:.1e} populations"
            )
        }
        _ if cost.seconds <= seconds => format!("would need {:.0} GB of memory", cost.bytes / 1e9),
        _ => "would not finish for this many users, classes and stations".to_owned(),
    };
    let alternative = match method {
        _ if walks_lattice && !closed.is_fixed_rate() => Method::MixAggregation,
        _ if walks_lattice && linearizer::cost(closed, true).within(1.0) => Method::Linearizer,
        _ if method.is_only_for_variability() => Method::OpenQueues,
        _ => Method::Schweitzer,
    };
    Err(Error::refused(method, reason, alternative))
}

/// Solves `closed`, the reduction's own but for its users, if that takes at most `seconds`.
pub fn run(
    reduction: &Reduction,
    closed: &Closed,
    method: Method,
    seconds: f64,
) -> Result<Flow, Error> {
    check_cost(closed, method, cost(closed, method), seconds)?;
    if closed.centres.is_empty() {
        return Ok(match method {
            Method::AsymptoticBounds | Method::BalancedBounds | Method::MapAmva => {
                bounds::asymptotic(closed)
            }
            _ => Flow::exact(Vec::new(), Vec::new()),
        });
    }
    if method == Method::OpenQueues {
        Ok(open_queues::solve(reduction, closed))
    } else if method == Method::TaggedUser {
        by_tagged_users(reduction, closed, seconds)
    } else if method.models_variability() {
        open_traffic::around(reduction, closed, method, |closed| {
            solve(reduction, closed, method, seconds)
        })
    } else {
        solve(reduction, closed, method, seconds)
    }
}

/// Solves the exponential network in a part of the `seconds`, and corrects it in the rest.
fn by_tagged_users(reduction: &Reduction, closed: &Closed, seconds: f64) -> Result<Flow, Error> {
    /// Past this a lattice adds too little accuracy for its time.
    const LATTICE_SECONDS: f64 = 0.05;
    let (exponential, part) = (tagged::exponential(closed), seconds / 4.0);
    let method = match exponential.variable_centres()[..] {
        [] if exact::cost(&exponential).within(part.min(LATTICE_SECONDS)) => Method::Exact,
        _ => Method::MixAggregation,
    };
    let flow = run(reduction, &exponential, method, part).ok();
    flow.and_then(|flow| tagged::correct(reduction, closed, flow, seconds - part))
        .ok_or_else(|| {
            let reason = "would not finish, or would lose its precision, with queues this long";
            Error::refused(Method::TaggedUser, reason, Method::OpenQueues)
        })
}

fn solve(
    reduction: &Reduction,
    closed: &Closed,
    method: Method,
    seconds: f64,
) -> Result<Flow, Error> {
    Ok(match method {
        // The last four solve no closed network by itself.
        Method::Auto
        | Method::Exact
        | Method::AllenCunneen
        | Method::MatrixGeometric
        | Method::TaggedUser
        | Method::OpenQueues => exact::solve(closed),
        Method::Smva => smva::solve(closed, Split::Smva),
        Method::Seidmann => smva::solve(closed, Split::Seidmann),
        Method::Lcp => amva::solve(closed, amva::lcp),
        Method::Schweitzer => amva::solve(closed, amva::schweitzer),
        Method::QueueLine => amva::solve(closed, lines::queue_line),
        Method::FractionLine => amva::solve(closed, lines::fraction_line),
        Method::LineChoice => amva::solve(closed, lines::line_choice),
        Method::Aql => amva::solve(closed, linearizer::aql),
        Method::Linearizer => amva::solve(closed, linearizer::linearizer),
        Method::Pam => amva::solve(closed, pam::pam),
        Method::Pami => amva::solve(closed, pam::pami),
        Method::MixAggregation => {
            mix_aggregation::solve(reduction, closed, seconds).ok_or_else(|| {
                Error::refused(
                    method,
                    "would not finish for this many users",
                    Method::OpenQueues,
                )
            })?
        }
        Method::AsymptoticBounds => bounds::asymptotic(closed),
        Method::BalancedBounds => bounds::balanced(closed),
        Method::AmvaResidual
        | Method::AmvaSimple
        | Method::AmvaInterpolation
        | Method::AmvaDecomp
        | Method::AmvaDecompBursty => esv::solve(closed, method),
        Method::Decomposition => decomposition::solve(closed),
        Method::MapAmva => map_amva::solve(closed).ok_or_else(|| {
            Error::refused(method, "lost its precision on these numbers", Method::Qbd)
        })?,
        Method::Qbd => qbd::solve(closed, seconds),
    })
}
