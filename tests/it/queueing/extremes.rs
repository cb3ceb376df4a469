//! Networks at and past the limits.

use fastrand::Rng;
use loadcast::queueing::{
    Class, Error, Load, Method, Network, Service, Solution, Station, Variability, limits, solve,
};

use super::random::{Family, spread};
use super::{closed, servers, solved};

/// A valid network of any kind, with zeros, ties and numbers of very different sizes.
fn wild(rng: &mut Rng, most_users: f64) -> Network {
    let span = [1.0, 10.0, 1e3, 1e8][rng.usize(..4)];
    let time = |rng: &mut Rng| match rng.u8(..5) {
        0 => 0.0,
        _ => spread(rng, 1.0 / span..=span),
    };
    let count = rng.usize(1..=4);
    let class = |_| match rng.u8(..8) {
        0 | 1 => Class::open("open", 0.2 * time(rng) / span),
        2 => Class::closed("few", rng.u32(..3), time(rng)),
        _ => {
            let users = spread(rng, 1.0..=most_users);
            Class::closed("many", users as u32, users * time(rng))
        }
    };
    let classes = (0..count).map(class).collect();
    let mut stations = vec![Station::new(
        "wire",
        vec![1.0 / span; count],
        Service::Delay,
    )];
    for _ in 0..rng.u8(..6) {
        let service = match rng.u8(..4) {
            0 => Service::Servers(spread(rng, 0.1..=300.0)),
            1 => Service::Speedup(
                (0..rng.u8(1..30))
                    .map(|_| spread(rng, 0.2..=20.0))
                    .collect(),
            ),
            _ => Service::Servers(1.0),
        };
        let mut station = Station::new("any", (0..count).map(|_| time(rng)).collect(), service);
        match rng.u8(..12) {
            0 => station.background = rng.f64(),
            1 => station.variability = Some(Variability::from_scv(f64::from(rng.u8(..8)) / 4.0)),
            2 => station.variability = Variability::from_dispersion(spread(rng, 1.0..=1e5)).ok(),
            _ => {}
        }
        let is_bursty = station
            .variability
            .is_some_and(|shape| shape.autocorrelation != 0.0);
        let has_few_servers = matches!(station.service, Service::Servers(..20.0));
        station.independent_servers = has_few_servers && !is_bursty && stations.len() % 2 == 0;
        stations.push(station);
    }
    Network { classes, stations }
}

#[track_caller]
fn assert_sane(network: &Network, solution: &Solution) {
    let classes = (solution.classes.iter()).flat_map(|it| [Some(it.throughput), it.response_time]);
    let stations = solution.stations.iter().flat_map(|it| {
        [it.utilization, it.queue_length]
            .into_iter()
            .chain(it.residence_times.iter().copied())
    });
    let sane = |value: f64| value.is_finite() && value >= 0.0;
    assert!(
        classes.chain(stations).flatten().all(sane),
        "{solution:?}\n{network:?}"
    );
}

#[track_caller]
fn assert_auto_answers(network: &Network) -> Solution {
    let solution = solved(network, Method::Auto);
    assert_sane(network, &solution);
    for station in solution
        .stations
        .iter()
        .filter(|station| !station.overloaded)
    {
        let possible = station.utilization.is_none_or(|ratio| ratio <= 1.0);
        assert!(possible, "{solution:?}\n{network:?}");
    }
    solution
}

#[test]
fn auto_answers_wild_networks_within_their_capacity() {
    for seed in 0..400 {
        assert_auto_answers(&wild(&mut Rng::with_seed(seed), 2000.0));
    }
}

#[test]
fn no_method_gives_nonsense_for_a_wild_network() {
    for seed in 0..300 {
        let network = wild(&mut Rng::with_seed(seed), 12.0);
        for method in Method::ALL {
            match solve(&network, *method) {
                Ok(solution) => assert_sane(&network, &solution),
                Err(error) => assert!(matches!(error, Error::Refused { .. }), "{error}"),
            }
        }
    }
}

#[test]
fn steady_service_at_a_steep_curve_leaves_no_time_negative() {
    let mut station = Station::new("db", vec![1.0, 1.0], Service::Speedup(vec![1.0, 0.3, 50.0]));
    station.variability = Some(Variability::from_scv(0.0));
    assert_auto_answers(&Network {
        classes: vec![Class::closed("users", 3, 0.0), Class::open("others", 0.5)],
        stations: vec![station],
    });
}

#[test]
fn a_hundred_classes_and_a_million_users_solve() {
    for (load_dependent, open) in [(false, 0), (true, 0), (true, 3)] {
        let family = Family {
            closed_classes: 100..=100,
            open_classes: open..=open,
            users: 10_000..=10_000,
            stations: 8..=8,
            load_dependent,
            scv: None,
        };
        for network in family.networks(1) {
            let solution = assert_auto_answers(&network);
            assert!(solution.converged && !solution.exact, "{}", solution.method);
            let Err(Error::Refused {
                reason,
                alternative,
                ..
            }) = solve(&network, Method::Exact)
            else {
                panic!("the lattice has 10^400 points");
            };
            assert!(reason.contains("would not finish"), "{reason}");
            assert_ne!(alternative, Method::Exact);
        }
    }
}

#[test]
fn auto_settles_on_large_networks() {
    for network in Family::LARGE.networks(5) {
        assert!(assert_auto_answers(&network).converged, "{network:?}");
    }
}

#[test]
fn auto_moves_on_from_a_method_that_does_not_settle() {
    for seed in 0..400 {
        let network = wild(&mut Rng::with_seed(seed), 2000.0);
        if solved(&network, Method::OpenQueues).converged {
            assert!(solved(&network, Method::Auto).converged, "{network:?}");
        }
    }
}

#[test]
fn a_refusal_names_the_field() {
    type Damage = fn(&mut Network);
    let cases: [(&str, Damage); 8] = [
        ("stations.station.demand.users", |it| {
            it.stations[0].demands[0] = f64::NAN
        }),
        ("stations.station.demand", |it| {
            it.stations[0].demands.clear()
        }),
        ("stations.station.servers", |it| {
            it.stations[0].service = Service::Servers(0.0)
        }),
        ("stations.station.servers", |it| {
            it.stations[0].service = Service::Servers(1e9)
        }),
        ("stations.station.speedup", |it| {
            it.stations[0].service = Service::Speedup(vec![1.0, -1.0])
        }),
        ("classes.x.users", |it| {
            it.classes[0] = Class::closed("x", limits::USERS + 1, 1.0)
        }),
        ("classes.users.arrival_rate", |it| {
            it.classes[0].load = Load::Open { arrival_rate: -1.0 }
        }),
        ("classes.users.think_time", |it| it.stations.clear()),
    ];
    for (expected, damage) in cases {
        let mut network = closed(5, 0.0, vec![servers(1.0, 1.0)]);
        damage(&mut network);
        match solve(&network, Method::Auto) {
            Err(Error::Invalid { field, .. }) => assert_eq!(field, expected),
            other => panic!("{expected}: {other:?}"),
        }
    }
}
