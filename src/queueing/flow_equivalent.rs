//! Flow-equivalent aggregation (Chandy, Herzog and Woo, "Parametric analysis of queuing networks",
//! 1975). It is exact for one closed class at exponential stations.

use super::range::only_closed_class;
use super::{Class, Error, Method, Network, Service, Station, limits, throughput_curve};

/// The network with a `group` of its stations, given by their indexes, replaced by one
/// load-dependent station called `name`.
///
/// The new station stands where the group's first did. Its rate with `n` jobs is the throughput
/// of the group alone with `n` users who never think, so up to the class's present users the
/// smaller network has the same throughput, and the same queues at the other stations.
///
/// # Errors
///
/// [`Error::Invalid`] unless the network is valid, its only class is closed, and `group` names
/// stations that exist, once each; or if the curve would pass [`limits::SERVERS`] entries.
/// [`Error::Refused`] if a station of the group is variable.
pub fn aggregate(network: &Network, group: &[usize], name: &str) -> Result<Network, Error> {
    network.check()?;
    let (_, users) = only_closed_class(network)?;
    if network.classes.len() > 1 {
        return Err(Error::invalid(
            "classes",
            "aggregation takes one closed class and no other",
        ));
    }
    let stations = network.stations.iter().cloned().enumerate();
    let (inside, outside): (Vec<_>, Vec<_>) =
        stations.partition(|(index, _)| group.contains(index));
    if group.is_empty() || inside.len() != group.len() {
        let reason = format!(
            "must name some of the {} stations, each once",
            network.stations.len()
        );
        return Err(Error::invalid("group", reason));
    }
    let first = inside[0].0;
    let inside = inside.into_iter().map(|(_, station)| station).collect();
    let mut stations: Vec<_> = outside.into_iter().map(|(_, station)| station).collect();
    stations.insert(first, equivalent(inside, users.max(1), name)?);
    let smaller = Network {
        classes: network.classes.clone(),
        stations,
    };
    smaller.check().map(|()| smaller)
}

fn equivalent(stations: Vec<Station>, users: u32, name: &str) -> Result<Station, Error> {
    let demand: f64 = stations.iter().map(|station| station.demands[0]).sum();
    let never_queues = |station: &Station| {
        station.service == Service::Delay || station.demands[0] < limits::NEGLIGIBLE
    };
    if stations.iter().all(never_queues) {
        return Ok(Station::new(name, vec![demand], Service::Delay));
    }
    let alone = Network {
        classes: vec![Class::closed(name, users, 0.0)],
        stations,
    };
    let mut curve = throughput_curve(&alone, Method::Exact)?;
    let (first, last) = (curve[0], curve[curve.len() - 1]);
    if first == 0.0 {
        return Err(Error::invalid(
            "group",
            "holds a station that its background overloads",
        ));
    }
    // The last value holds on, so those that equal it but for rounding need no room.
    let settled = curve
        .iter()
        .rev()
        .take_while(|rate| (**rate / last - 1.0).abs() < 1e-14)
        .count();
    curve.truncate(curve.len() + 1 - settled);
    let speedup = curve.into_iter().map(|rate| rate / first).collect();
    Ok(Station::new(
        name,
        vec![1.0 / first],
        Service::Speedup(speedup),
    ))
}
