//! What must hold of every solution, on random networks.

use loadcast::queueing::{
    Class, Error, Load, Method, Network, Service, Solution, Station, aggregate, solve, solve_range,
    throughput_curve,
};

use super::random::Family;
use super::{assert_close, solved};

const MIXED: Family = Family {
    open_classes: 0..=2,
    users: 0..=9,
    load_dependent: true,
    ..Family::PLAIN
};
const ONE_CLASS: Family = Family {
    closed_classes: 1..=1,
    users: 1..=300,
    load_dependent: true,
    ..Family::PLAIN
};
const VARIABLE: Family = Family {
    users: 1..=40,
    stations: 1..=3,
    scv: Some(0.1..=50.0),
    ..ONE_CLASS
};

fn all_kinds(count: u64) -> impl Iterator<Item = Network> {
    let families = [Family::PLAIN, MIXED, ONE_CLASS];
    families
        .into_iter()
        .flat_map(move |family| family.networks(count))
}

fn with_users(network: &Network, count: u32) -> Network {
    let mut network = network.clone();
    if let Load::Closed { users, .. } = &mut network.classes[0].load {
        *users = count;
    }
    network
}

#[track_caller]
fn assert_same_classes(found: &Solution, expected: &Solution, tolerance: f64) {
    for (one, other) in found.classes.iter().zip(&expected.classes) {
        let method = found.method;
        assert_close!(one.throughput, other.throughput, tolerance, "{method}");
        let times = (one.response_time.unwrap(), other.response_time.unwrap());
        assert_close!(times.0, times.1, tolerance, "{method}");
    }
}

#[test]
fn every_method_obeys_littles_law_and_loses_no_user() {
    for network in all_kinds(40).chain(VARIABLE.networks(40)) {
        for method in Method::ALL {
            let solution = match solve(&network, *method) {
                Ok(solution) => solution,
                Err(Error::Refused { alternative, .. }) => solved(&network, alternative),
                Err(error) => panic!("{error}"),
            };
            assert!(solution.converged, "{method}: {network:?}");
            let (mut present, context) = (0.0, format!("{method}: {network:?}"));
            for (class, found) in network.classes.iter().zip(&solution.classes) {
                let waiting = found.throughput * found.response_time.unwrap();
                present += waiting;
                if let Load::Closed { users, think_time } = class.load {
                    let thinking = found.throughput * think_time;
                    assert_close!(waiting + thinking, users.into(), 1e-9, "{context}");
                }
            }
            let queues = solution.stations.iter().map(|station| station.queue_length);
            if let Some(queued) = queues.sum::<Option<f64>>() {
                assert_close!(queued, present, 1e-6, "{context}");
            }
        }
    }
}

#[test]
fn the_exact_solution_lies_within_the_bounds() {
    let single_servers = Family {
        load_dependent: false,
        ..ONE_CLASS
    };
    let cases = (all_kinds(200).map(|network| (network, Method::AsymptoticBounds))).chain(
        single_servers
            .networks(200)
            .map(|network| (network, Method::BalancedBounds)),
    );
    for (network, method) in cases {
        let (exact, bounded) = (solved(&network, Method::Exact), solved(&network, method));
        for (exact, bounded) in exact.classes.iter().zip(&bounded.classes) {
            let within = |low: f64, value: f64, high: f64| {
                low <= value * (1.0 + 1e-9) && value <= high * (1.0 + 1e-9)
            };
            let (bounds, time) = (bounded.bounds.unwrap(), exact.response_time.unwrap());
            assert!(
                within(
                    bounds.throughput_low,
                    exact.throughput,
                    bounds.throughput_high
                ) && within(bounds.response_time_low, time, bounds.response_time_high),
                "{exact:?} is outside {bounds:?}: {network:?}"
            );
        }
    }
}

#[test]
fn the_order_of_stations_does_not_matter() {
    for network in all_kinds(30) {
        let mut reversed = network.clone();
        reversed.stations.reverse();
        for method in Method::ALL
            .iter()
            .filter(|method| **method != Method::MapAmva)
        {
            if let Ok(solution) = solve(&network, *method) {
                assert_same_classes(&solved(&reversed, *method), &solution, 1e-6);
            }
        }
    }
}

#[test]
fn splitting_a_class_in_two_changes_nothing() {
    for network in all_kinds(40) {
        let Load::Closed { users, think_time } = network.classes[0].load else {
            unreachable!("closed classes come first");
        };
        let mut split = with_users(&network, users - users / 3);
        split
            .classes
            .push(Class::closed("twin", users / 3, think_time));
        for station in &mut split.stations {
            station.demands.push(station.demands[0]);
        }
        let (whole, parts) = (
            solved(&network, Method::Exact),
            solved(&split, Method::Exact),
        );
        let twins = parts.classes[0].throughput + parts.classes.last().unwrap().throughput;
        assert_close!(twins, whole.classes[0].throughput, 1e-10, "{network:?}");
        for (parts, whole) in parts.stations.iter().zip(&whole.stations) {
            assert_close!(
                parts.queue_length.unwrap(),
                whole.queue_length.unwrap(),
                1e-9
            );
        }
    }
}

#[test]
fn a_flow_equivalent_station_leaves_the_rest_as_it_was() {
    for (mut network, turn) in ONE_CLASS.networks(60).zip(0_usize..) {
        network
            .stations
            .push(Station::new("wire", vec![0.2], Service::Delay));
        let count = network.stations.len();
        let group: Vec<_> = (1..count)
            .filter(|at| *at == count - 1 || turn >> at & 1 == 0)
            .collect();
        let smaller = aggregate(&network, &group, "group").unwrap();
        assert_eq!(smaller.stations.len(), count + 1 - group.len());
        let (before, after) = (
            solved(&network, Method::Exact),
            solved(&smaller, Method::Exact),
        );
        assert_same_classes(&after, &before, 1e-10);
        let first_queue = |solution: &Solution| solution.stations[0].queue_length.unwrap();
        assert_close!(first_queue(&after), first_queue(&before), 1e-9);
    }
}

#[test]
fn a_range_and_a_curve_agree_with_each_population_by_itself() {
    let with_open = Family {
        open_classes: 0..=1,
        ..ONE_CLASS
    };
    for network in with_open.networks(20).chain(VARIABLE.networks(6)) {
        for method in [
            Method::Auto,
            Method::Smva,
            Method::Seidmann,
            Method::Schweitzer,
        ] {
            let range: Vec<_> = solve_range(&network, method, 0..=400).unwrap().collect();
            let curve = throughput_curve(&with_users(&network, 400), method).unwrap();
            assert_eq!((range.len(), curve.len()), (401, 400));
            for users in [0, 1, 2, 17, 90, 233, 400] {
                let alone = solved(&with_users(&network, users as u32), method);
                assert_same_classes(range[users].as_ref().unwrap(), &alone, 1e-9);
                let on_curve = users.checked_sub(1).map_or(0.0, |index| curve[index]);
                assert_close!(
                    on_curve,
                    alone.classes[0].throughput,
                    2e-4,
                    "{method}, {users}"
                );
            }
        }
    }
}

#[test]
fn the_stand_ins_for_a_large_lattice_stay_close_to_it() {
    let several = Family {
        closed_classes: 2..=3,
        users: 5..=20,
        ..Family::PLAIN
    };
    let load_dependent = Family {
        load_dependent: true,
        ..several.clone()
    };
    for (family, method, mean_error) in [
        (several, Method::Linearizer, 0.01),
        (load_dependent, Method::MixAggregation, 0.02),
    ] {
        let mut errors = Vec::new();
        for network in family.networks(30) {
            let (exact, rough) = (solved(&network, Method::Exact), solved(&network, method));
            for (exact, rough) in exact.classes.iter().zip(&rough.classes) {
                errors.push(
                    (rough.response_time.unwrap() / exact.response_time.unwrap() - 1.0).abs(),
                );
            }
        }
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        assert!(mean < mean_error, "{method}: {mean}");
    }
}
