//! Networks whose answer is known from a formula or from another program, at sizes where the
//! textbook recurrences fail.

use loadcast::queueing::{Class, Method, Network, Service, Station, solve};

use super::random::rate;
use super::{assert_close, closed, open, response_time, servers, solved};

/// The mean jobs in a birth-death chain, given each state's weight over the one before.
fn mean_jobs(ratios: impl Iterator<Item = f64>) -> f64 {
    let mut logarithms = vec![0.0];
    for ratio in ratios {
        logarithms.push(logarithms.last().unwrap() + ratio.ln());
    }
    let top = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let weights = || logarithms.iter().map(|logarithm| (logarithm - top).exp());
    let jobs: f64 = weights()
        .zip(0..)
        .map(|(weight, jobs)| weight * f64::from(jobs))
        .sum();
    jobs / weights().sum::<f64>()
}

#[test]
fn one_station_and_think_time_is_the_machine_repair_chain() {
    let peaked = |jobs: u32| f64::from(jobs) / (1.0 + 1e-5 * f64::from(jobs * (jobs - 1)));
    let falling = || Service::Speedup((1..=3000).map(peaked).collect());
    for (users, think_time, service) in [
        (1_000_000, 500.0, Service::Servers(2000.0)),
        (1_000_000, 400.0, Service::Servers(2000.0)),
        (1_000_000, 1e6, Service::Servers(1.0)),
        (2500, 0.3, Service::Servers(2000.0)),
        (300, 100.0, Service::Servers(2.5)),
        (30, 100.0, Service::Servers(0.4)),
        (1200, 10.0, falling()),
        (1900, 10.0, falling()),
        (20_000, 10.0, falling()),
    ] {
        let ratio =
            |jobs: u32| f64::from(users - jobs + 1) / think_time / rate(&service, jobs as usize);
        let expected = mean_jobs((1..=users).map(ratio));
        let network = closed(
            users,
            think_time,
            vec![Station::new("only", vec![1.0], service)],
        );
        let solution = solved(&network, Method::Auto);
        assert!(solution.exact);
        assert_close!(
            solution.stations[0].queue_length.unwrap(),
            expected,
            1e-8,
            "{users} users"
        );
    }
}

#[test]
fn open_arrivals_at_many_servers_are_erlangs_chain() {
    for (load, count) in [(0.3, 0.5), (2.2, 2.5), (7.5, 8.0), (1990.0, 2000.0)] {
        let expected = mean_jobs((1..20_000).map(|jobs| load / f64::from(jobs).min(count)));
        let solution = solved(&open(load, vec![servers(1.0, count)]), Method::Auto);
        assert_close!(response_time(&solution), expected / load, 1e-9);
    }
}

#[test]
fn equal_stations_share_a_million_users() {
    let solution = solved(
        &closed(1_000_000, 0.0, vec![servers(0.5, 1.0); 4]),
        Method::Exact,
    );
    assert_close!(solution.classes[0].throughput, 2e6 / 1_000_003.0, 1e-10);
    assert_close!(solution.stations[3].queue_length.unwrap(), 250_000.0, 1e-10);
}

/// From `qncscmva` in Octave's queueing package 1.2.7, which takes one load-dependent station.
#[test]
fn conditional_mva_agrees() {
    for (users, throughput, queue) in [
        (20, 26.49803328244, 1.324901664122),
        (240, 303.6713714213, 22.85503146926),
        (300, 319.982884448, 70.23801856937),
        (600, 320.0, 370.2222222222),
    ] {
        let stations = vec![
            servers(0.002, 1.0),
            servers(0.0025, 1.0),
            servers(0.05, 16.0),
        ];
        let solution = solved(&closed(users, 0.7, stations), Method::Exact);
        assert_close!(solution.classes[0].throughput, throughput, 1e-10);
        assert_close!(solution.stations[2].queue_length.unwrap(), queue, 1e-10);
    }
}

#[test]
fn background_takes_capacity_but_joins_no_queue() {
    let mut station = servers(0.1, 1.0);
    station.background = 0.3;
    let solution = solved(&open(5.0, vec![station]), Method::Auto);
    assert_close!(solution.stations[0].utilization.unwrap(), 0.8, 1e-12);
    assert_close!(response_time(&solution), 0.1 / 0.2, 1e-12);
    assert_close!(solution.stations[0].queue_length.unwrap(), 2.5, 1e-12);
}

#[test]
fn an_overloaded_station_spoils_only_the_classes_that_visit_it() {
    let network = Network {
        classes: vec![Class::open("flood", 10.0), Class::closed("apart", 1, 0.0)],
        stations: vec![
            Station::new("full", vec![0.1, 0.0], Service::Servers(1.0)),
            Station::new("other", vec![0.0, 0.5], Service::Servers(1.0)),
        ],
    };
    let solution = solved(&network, Method::Auto);
    assert!(solution.stations[0].overloaded && solution.warnings[0].contains("`full`"));
    assert_eq!(solution.classes[0].response_time, None);
    assert_eq!(solution.classes[1].response_time, Some(0.5));
}

#[test]
fn open_arrivals_hold_a_falling_curve_at_its_peak() {
    let curve = Service::Speedup(vec![1.0, 2.0, 1.5, 0.5]);
    let solution = solved(
        &open(1.0, vec![Station::new("db", vec![1.0], curve)]),
        Method::Auto,
    );
    assert_close!(response_time(&solution), 4.0 / 3.0, 1e-12);
    assert!(solution.warnings[0].contains("concurrency limit"));
}

#[test]
fn seidmann_splits_servers_into_a_fast_one_and_a_delay() {
    // One server of demand 0.25 and a delay of 0.75: the second user finds 0.25 jobs there.
    let solution = solved(&closed(2, 0.0, vec![servers(1.0, 4.0)]), Method::Seidmann);
    assert_close!(response_time(&solution), 0.25 * 1.25 + 0.75, 1e-12);
    assert!(!solution.exact && solution.warnings[0].contains("Seidmann"));
}

#[test]
fn smva_refuses_a_station_that_would_need_a_negative_delay() {
    let station = Station::new("db", vec![1.0], Service::Speedup(vec![1.0, 1.5, 0.8]));
    let refusal = solve(&closed(5, 1.0, vec![station]), Method::Smva).unwrap_err();
    assert!(refusal.to_string().contains("`db`"), "{refusal}");
}

#[test]
fn pami_scales_pam_down_to_the_bottleneck() {
    let network = Network {
        classes: vec![Class::closed("a", 30, 0.0), Class::closed("b", 2, 0.0)],
        stations: vec![
            Station::new("x", vec![1.0, 0.2], Service::Servers(1.0)),
            Station::new("y", vec![0.5, 3.0], Service::Servers(1.0)),
        ],
    };
    let (pam, pami) = (
        solved(&network, Method::Pam),
        solved(&network, Method::Pami),
    );
    let excess = pam.stations[0].utilization.unwrap();
    assert!(excess > 1.1 && pam.warnings[0].contains("overstates"));
    for (pam, pami) in pam.classes.iter().zip(&pami.classes) {
        assert_close!(pami.throughput, pam.throughput / excess, 1e-12);
    }
}

#[test]
fn line_choice_takes_the_queue_line_only_for_a_crowded_station() {
    for (users, chosen) in [(4, Method::FractionLine), (50, Method::QueueLine)] {
        let network = closed(users, 10.0, vec![servers(10.0, 1.0), servers(20.0, 1.0)]);
        let choice = solved(&network, Method::LineChoice);
        assert_eq!(choice.classes, solved(&network, chosen).classes);
    }
}

#[test]
fn a_long_curve_beside_other_stations_is_solved_exactly() {
    // Speedups of 1, 2, 3, … make a delay, however the solver gets through them.
    let users = 100_000;
    let network = |service| {
        let long = Station::new("long", vec![500.0], service);
        closed(
            users,
            490.0,
            vec![servers(0.01, 1.0), long, servers(0.03, 4.0)],
        )
    };
    let curve = Service::Speedup((1..=users).map(f64::from).collect());
    let (found, expected) = (
        solved(&network(curve), Method::Auto),
        solved(&network(Service::Delay), Method::Auto),
    );
    assert!(found.exact);
    for (found, expected) in found.stations.iter().zip(&expected.stations) {
        assert_close!(
            found.queue_length.unwrap(),
            expected.queue_length.unwrap(),
            1e-8
        );
    }
}

#[test]
fn open_arrivals_beside_one_user_at_a_long_curve_are_a_chain() {
    let curve = Service::Speedup((1..=2000).map(|jobs| f64::from(jobs).powf(0.8)).collect());
    for load in [0.5, 30.0, 400.0] {
        // With the user always there, the open jobs are a birth-death chain that shares the rate.
        let ratio = |jobs: usize| load * (jobs + 1) as f64 / (jobs as f64 * rate(&curve, jobs + 1));
        let network = Network {
            classes: vec![Class::closed("user", 1, 0.0), Class::open("others", load)],
            stations: vec![Station::new("db", vec![1.0, 1.0], curve.clone())],
        };
        let queue = solved(&network, Method::Exact).stations[0].queue_length;
        assert_close!(
            queue.unwrap(),
            1.0 + mean_jobs((1..20_000).map(ratio)),
            1e-9
        );
    }
}
