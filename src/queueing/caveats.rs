//! What a method assumed or ignored, in words.

use super::closed::Centre;
use super::reduction::{Reduction, Role};
use super::variable::open_traffic;
use super::{Method, Service, Solution, Station};

/// Whether an exact solution of the closed network is one of the whole network too.
pub fn keeps_exactness(reduction: &Reduction, method: Method) -> bool {
    if reduction.variable_stations().next().is_none() || is_one_open_queue(reduction, method) {
        return true;
    }
    // Outside product form, open traffic and delays no longer fold away without a trace.
    let mut stations = reduction.network.stations.iter().zip(&reduction.stations);
    method.models_variability()
        && reduction.classes.len() == 1
        && stations.all(|(station, reduced)| {
            station.service != Service::Delay && station.background + reduced.open_load == 0.0
        })
}

/// Whether the network is one open class at one station, whose whole chain the method has solved.
fn is_one_open_queue(reduction: &Reduction, method: Method) -> bool {
    matches!(&reduction.network.stations[..], [only] if only.background == 0.0)
        && reduction.classes.len() == 1
        && open_traffic::by_chain(reduction, 0, method).is_some()
        && !is_scaled_down(reduction, 0)
}

fn is_scaled_down(reduction: &Reduction, station: usize) -> bool {
    reduction.poisson_queue(station).is_some_and(|queue| {
        queue.independent_servers && queue.rates.len() > open_traffic::most_servers(reduction)
    })
}

/// Adds the warnings that the solution's method calls for.
pub fn add(reduction: &Reduction, solution: &mut Solution) {
    let method = solution.method;
    let warnings = &mut solution.warnings;
    if !solution.converged {
        warnings.push(format!(
            "`{method}` did not settle, so these figures are rough"
        ));
    }
    if matches!(
        method,
        Method::AsymptoticBounds | Method::BalancedBounds | Method::MapAmva
    ) {
        warnings.push(format!(
            "`{method}` gives a range; a single figure is only its middle"
        ));
    }
    if method == Method::OpenQueues && !solution.exact {
        warnings.push(format!(
            "`{method}` approximates the users by open traffic at each station, which is least \
             accurate where one is just full"
        ));
        let falling = reduction
            .closed
            .centres
            .iter()
            .filter(|centre| centre.falls());
        let falling = falling.map(|centre| &reduction.network.stations[centre.station]);
        warnings.extend(about(falling, |names| {
            format!("`{method}` takes {names} to collapse once the load passes the last speedup")
        }));
    }
    warnings.extend(split(reduction, method));
    variability(reduction, method, warnings);
    let stations = reduction.network.stations.iter().zip(&solution.stations);
    let impossible = stations
        .filter(|(_, found)| {
            !found.overloaded && found.utilization.is_some_and(|ratio| ratio > 1.0)
        })
        .map(|(station, _)| station);
    warnings.extend(about(impossible, |names| {
        format!("`{method}` overstates the throughput: {names} cannot do that much work")
    }));
}

fn split(reduction: &Reduction, method: Method) -> Option<String> {
    if !method.splits_stations() {
        return None;
    }
    let centres = reduction
        .closed
        .centres
        .iter()
        .filter(|centre| !centre.is_fixed_rate());
    let stations = centres.map(|centre| &reduction.network.stations[centre.station]);
    let split = match method {
        Method::Seidmann => "Seidmann's split, which knows only the largest speedup",
        _ => "SMVA's split",
    };
    about(stations, |names| {
        format!(
            "`{method}` treats {names} as a single server and a delay ({split}), which can \
             misjudge the response time at light and medium load"
        )
    })
}

fn variability(reduction: &Reduction, method: Method, warnings: &mut Vec<String>) {
    let variable = || reduction.variable_stations();
    if !method.models_variability() {
        if method != Method::AsymptoticBounds {
            warnings.extend(about(variable().map(|(station, _)| station), |names| {
                format!("`{method}` uses mean demands only, and ignores the scv of {names}")
            }));
        }
        return;
    }
    open_classes(reduction, method, warnings);
    closed_classes(reduction, method, warnings);
}

fn open_classes(reduction: &Reduction, method: Method, warnings: &mut Vec<String>) {
    let stations = &reduction.network.stations;
    let is_solved_alone = |index: &usize| {
        let (reduced, queue) = (&reduction.stations[*index], reduction.poisson_queue(*index));
        let is_with_users = matches!(reduced.role, Role::Centre(_));
        reduced.open_load > 0.0
            && queue.is_some_and(|queue| match method {
                Method::OpenQueues => !is_with_users,
                Method::TaggedUser => !is_with_users || queue.shape.scv < 1.0,
                _ => true,
            })
    };
    let (by_chain, by_formula): (Vec<_>, Vec<_>) = (0..stations.len())
        .filter(is_solved_alone)
        .partition(|index| open_traffic::by_chain(reduction, *index, method).is_some());
    let station = |index: &usize| &stations[*index];
    warnings.extend(about(by_formula.iter().map(station), |names| {
        format!(
            "open traffic at {names} waits by a two-moment formula (Allen-Cunneen), which ignores \
             skewness and the bursts passed on to other stations, and overstates the effect of \
             autocorrelation at light load"
        )
    }));
    if reduction.classes.len() > 1 || stations.len() > 1 {
        warnings.extend(about(by_chain.iter().map(station), |names| {
            format!(
                "open traffic at {names} is solved as one Poisson stream by itself, which ignores \
                 the differences between classes and the bursts passed on to other stations"
            )
        }));
    }
    let scaled = by_chain
        .iter()
        .filter(|index| is_scaled_down(reduction, **index));
    warnings.extend(about(scaled.map(station), |names| {
        format!(
            "the wait at the many independent servers of {names} is scaled up from that at fewer"
        )
    }));
}

fn closed_classes(reduction: &Reduction, method: Method, warnings: &mut Vec<String>) {
    let stations = |test: fn(&Centre) -> bool| {
        let centres = reduction.closed.centres.iter();
        let centres = centres.filter(move |centre| centre.variability.is_some() && test(centre));
        centres.map(|centre| &reduction.network.stations[centre.station])
    };
    if method == Method::MixAggregation && reduction.closed.classes() > 1 {
        warnings.extend(about(stations(|_| true), |names| {
            format!(
                "the classes are merged to model the variable service of {names}, which ignores \
                 the differences between their own service times there"
            )
        }));
    }
    if method == Method::TaggedUser {
        warnings.extend(about(stations(Centre::has_two_phases), |names| {
            format!(
                "`{method}` takes the jobs at {names} to share it equally, and only estimates the \
                 bursts passed on to other stations"
            )
        }));
    }
    if !method.solves_chains() && method != Method::MapAmva {
        let is_bursty = |at: &Centre| at.variability.is_some_and(|it| it.autocorrelation != 0.0);
        warnings.extend(about(stations(is_bursty), |names| {
            format!("`{method}` ignores the autocorrelation of {names}")
        }));
        warnings.extend(about(
            stations(|at| at.independent_servers.is_some()),
            |names| format!("`{method}` ignores that the servers of {names} are independent"),
        ));
    }
}

/// A sentence about some stations, if there are any.
fn about<'a>(
    stations: impl Iterator<Item = &'a Station>,
    sentence: impl FnOnce(&str) -> String,
) -> Option<String> {
    const NAMED: usize = 5;
    let names: Vec<_> = stations.map(|station| station.name.as_str()).collect();
    let list = names[..names.len().min(NAMED)].join("`, `");
    let phrase = match names.len() {
        0 => return None,
        1 => format!("station `{list}`"),
        2..=NAMED => format!("stations `{list}`"),
        count => format!("stations `{list}` and {} more", count - NAMED),
    };
    Some(sentence(&phrase))
}
