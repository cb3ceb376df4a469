//! What a method assumed or ignored, in words.

use super::reduction::{Reduction, Role};
use super::{Method, Service, Solution, Station};

/// Whether an exact solution of the closed network is one of the whole network too.
pub fn keeps_exactness(reduction: &Reduction, method: Method) -> bool {
    if reduction.variable_stations().next().is_none() {
        return true;
    }
    // Outside product form, open traffic and delays no longer fold away without a trace.
    let mut stations = reduction.network.stations.iter().zip(&reduction.stations);
    method.models_variability()
        && reduction.classes.len() == 1
        && stations.all(|(station, place)| {
            station.service != Service::Delay && station.background + place.open_load == 0.0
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
    let open = variable().filter(|(_, place)| place.open_load > 0.0);
    warnings.extend(about(open.map(|(station, _)| station), |names| {
        format!(
            "open traffic at {names} waits by a two-moment formula (Allen-Cunneen), which ignores \
             skewness and the bursts passed on to other stations, and overstates the effect of \
             autocorrelation at light load"
        )
    }));
    let closed = || {
        let visited = variable().filter(|(_, place)| matches!(place.role, Role::Centre(_)));
        visited.map(|(station, _)| station)
    };
    if method == Method::MixAggregation && reduction.closed.classes() > 1 {
        warnings.extend(about(closed(), |names| {
            format!(
                "the classes are merged to model the variable service of {names}, which ignores \
                 the differences between their own service times there"
            )
        }));
    }
    if !matches!(
        method,
        Method::Qbd | Method::MixAggregation | Method::MapAmva
    ) {
        let bursty = |station: &&Station| {
            station
                .variability
                .is_some_and(|shape| shape.autocorrelation != 0.0)
        };
        warnings.extend(about(closed().filter(bursty), |names| {
            format!("`{method}` ignores the autocorrelation of {names}")
        }));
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
