//! `exact` against the product form summed state by state, for the networks that no peer solves.

use loadcast::queueing::{Load, Method, Network, Service, Station};

use super::random::{Family, rate};
use super::{assert_close, solved};

/// More open jobs than this at one station are too unlikely to matter at the loads drawn.
const OPEN_JOBS: usize = 60;

#[test]
fn mixed_networks_with_load_dependent_stations_match() {
    let family = Family {
        open_classes: 0..=1,
        users: 1..=3,
        stations: 1..=3,
        load_dependent: true,
        ..Family::PLAIN
    };
    for mut network in family.networks(60) {
        // One station that a class never visits, and that slows down when it is crowded.
        let mut demands = vec![0.0; network.classes.len()];
        demands[0] = 0.07;
        let curve = Service::Speedup(vec![1.0, 1.7, 0.9]);
        network
            .stations
            .push(Station::new("thrashing", demands, curve));

        let solution = solved(&network, Method::Exact);
        for (index, station) in solution.stations.iter().enumerate() {
            let expected = mean_jobs(&network, index);
            assert_close!(station.queue_length.unwrap(), expected, 1e-9, "{network:?}");
        }
    }
}

fn mean_jobs(network: &Network, counted: usize) -> f64 {
    let users = network.classes.iter().filter_map(|class| match class.load {
        Load::Closed { users, .. } => Some(users as usize),
        Load::Open { .. } => None,
    });
    let users: Vec<_> = users.collect();
    total(network, 0, &users, Some(counted)) / total(network, 0, &users, None)
}

/// The weight of all ways to place `users` from station `first` on, each times the jobs at the
/// `counted` station.
fn total(network: &Network, first: usize, users: &[usize], counted: Option<usize>) -> f64 {
    let Some(station) = network.stations.get(first) else {
        let thinking = network
            .classes
            .iter()
            .zip(users)
            .map(|(class, users)| match class.load {
                Load::Closed { think_time, .. } => power_over_factorial(think_time, *users),
                Load::Open { .. } => unreachable!("closed classes come first"),
            });
        return thinking.product();
    };
    let mut placings = vec![Vec::new()];
    for most in users {
        let extend =
            |start: Vec<usize>| (0..=*most).map(move |jobs| [&start[..], &[jobs]].concat());
        placings = placings.into_iter().flat_map(extend).collect();
    }
    let term = |here: &Vec<usize>| {
        let left: Vec<_> = users
            .iter()
            .zip(here)
            .map(|(users, here)| users - here)
            .collect();
        weight(network, station, here, counted == Some(first))
            * total(network, first + 1, &left, counted)
    };
    placings.iter().map(term).sum()
}

/// The weight of these closed jobs at a station, with any number of open ones beside them.
fn weight(network: &Network, station: &Station, closed: &[usize], counted: bool) -> f64 {
    let open_load = match network.classes.get(closed.len()).map(|class| class.load) {
        Some(Load::Open { arrival_rate }) => arrival_rate * station.demands[closed.len()],
        _ => 0.0,
    };
    let slowdown = |jobs: usize| jobs as f64 / rate(&station.service, jobs);
    let present: usize = closed.iter().sum();
    let shares = station.demands.iter().zip(closed);
    let mut term: f64 = (shares.map(|(demand, jobs)| power_over_factorial(*demand, *jobs)))
        .chain((1..=present).map(slowdown))
        .product();
    let mut sum = 0.0;
    for open in 0..OPEN_JOBS {
        sum += term
            * if counted {
                (present + open) as f64
            } else {
                1.0
            };
        term *= open_load / (open + 1) as f64 * slowdown(present + open + 1);
    }
    sum
}

fn power_over_factorial(base: f64, count: usize) -> f64 {
    (1..=count).map(|factor| base / factor as f64).product()
}
