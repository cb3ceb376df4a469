//! Variable service, against the paper's tables, closed forms and simulation.

use loadcast::queueing::{Class, Method, Network, Service, Station, Variability};

use super::random::Family;
use super::{assert_close, closed, open, response_time, servers, simulator, solved};

fn shaped(mut station: Station, scv: f64, autocorrelation: f64) -> Station {
    station.variability = Some(Variability {
        scv,
        skewness: None,
        autocorrelation,
    });
    station
}

/// The `scv` and the other station's demand in each row of Eager, Sorin and Vernon's tables.
const ROWS: [(f64, f64); 6] = [
    (10.0, 25.0),
    (10.0, 100.0),
    (10.0, 500.0),
    (100.0, 25.0),
    (100.0, 100.0),
    (100.0, 500.0),
];

/// Their variable station: mean 50, with the skewness that puts 99 % of services in the fast phase.
fn papers_station(scv: f64) -> Station {
    let spread = (scv - 1.0) / 2.0;
    let (fast, slow) = (1.0 - (spread / 99.0).sqrt(), 1.0 + (spread * 99.0).sqrt());
    let third_moment = 6.0 * (0.99 * fast.powi(3) + 0.01 * slow.powi(3));
    let mut station = servers(50.0, 1.0);
    station.variability = Some(Variability {
        skewness: Some((third_moment - 3.0 * scv - 1.0) / scv.powf(1.5)),
        ..Variability::from_scv(scv)
    });
    station
}

/// The time at each station of the paper's two-queue network.
fn two_queues(method: Method, (scv, other): (f64, f64)) -> [f64; 2] {
    let solution = solved(
        &closed(5, 0.0, vec![papers_station(scv), servers(other, 1.0)]),
        method,
    );
    [0, 1].map(|station| solution.stations[station].residence_times[0].unwrap())
}

#[track_caller]
fn assert_column(method: Method, printed: [f64; 6], found: impl Fn(usize) -> f64) {
    for (row, printed) in printed
        .into_iter()
        .enumerate()
        .filter(|(_, it)| !it.is_nan())
    {
        assert_close!(found(row), printed, 0.002, "{method}, row {}", row + 1);
    }
}

/// The simple interpolation's column is left out: it was printed for a queue in place of the delay.
#[test]
fn table_3a_is_reproduced() {
    for (method, printed) in [
        (
            Method::AmvaResidual,
            [355.2, 310.9, 167.6, 825.7, 786.3, 606.8],
        ),
        (
            Method::AmvaInterpolation,
            [235.7, 198.6, 113.8, 272.2, 307.7, 323.8],
        ),
        (
            Method::AmvaDecomp,
            [230.5, 180.7, 105.7, 231.7, 203.6, 189.9],
        ),
        (
            Method::Decomposition,
            [230.5, 180.7, 105.7, 231.7, 203.6, 189.9],
        ),
        (Method::Qbd, [225.1, 164.8, 96.1, 226.2, 199.3, 177.3]),
    ] {
        assert_column(method, printed, |row| {
            let (scv, delay) = ROWS[row];
            response_time(&solved(
                &closed(5, delay, vec![papers_station(scv)]),
                method,
            ))
        });
    }
}

#[test]
fn table_3b_is_reproduced() {
    // The paper gives its AMVA methods the exact time at the other queue, which makes it a delay.
    for (method, printed) in [
        (
            Method::AmvaResidual,
            [337.8, 182.8, 73.8, 787.9, 617.2, 251.8],
        ),
        (
            Method::AmvaSimple,
            [238.5, 148.6, 71.8, 246.9, 226.4, 155.5],
        ),
        (
            Method::AmvaInterpolation,
            [220.5, 120.8, 68.7, 306.4, 325.4, 196.1],
        ),
        (
            Method::AmvaDecomp,
            [210.0, 109.3, 79.6, 204.2, 190.2, 173.3],
        ),
    ] {
        assert_column(method, printed, |row| {
            let [_, elsewhere] = two_queues(Method::Qbd, ROWS[row]);
            response_time(&solved(
                &closed(5, elsewhere, vec![papers_station(ROWS[row].0)]),
                method,
            ))
        });
    }
    for (method, printed) in [
        (
            Method::Decomposition,
            [213.9, 110.6, 90.8, 203.5, 193.1, 187.9],
        ),
        (Method::Qbd, [204.5, 112.2, 73.2, 206.0, 186.2, 154.8]),
    ] {
        assert_column(method, printed, |row| two_queues(method, ROWS[row])[0]);
    }
}

/// One bursty row is left out: it was printed with the burst at its cap, where the equations do
/// not put it.
#[test]
fn tables_4_and_5_are_reproduced() {
    for (method, downstream, system) in [
        (
            Method::AmvaResidual,
            [33.8, 353.8, 2441.4, 28.3, 176.4, 2293.4],
            [383.5, 558.1, 2515.9, 852.6, 923.7, 2558.3],
        ),
        (
            Method::AmvaDecomp,
            [40.7, 416.3, 2436.8, 40.4, 361.3, 2362.8],
            [259.6, 526.5, 2516.3, 262.9, 553.1, 2536.8],
        ),
        (
            Method::AmvaDecompBursty,
            [40.7, 464.6, f64::NAN, 78.6, 482.1, 2496.2],
            [259.6, 572.0, f64::NAN, 286.5, 672.3, 2669.2],
        ),
        (
            Method::Decomposition,
            [47.8, 452.2, 2449.6, 104.1, 483.0, 2468.8],
            [261.7, 562.8, 2540.4, 307.6, 676.1, 2656.7],
        ),
        (
            Method::Qbd,
            [53.4, 431.5, 2439.4, 96.4, 473.2, 2450.7],
            [257.9, 543.7, 2512.7, 302.4, 659.4, 2605.5],
        ),
    ] {
        assert_column(method, downstream, |row| two_queues(method, ROWS[row])[1]);
        assert_column(method, system, |row| {
            two_queues(method, ROWS[row]).iter().sum()
        });
    }
}

#[test]
fn one_open_server_is_pollaczek_and_khinchines() {
    for scv in [0.0, 0.5, 16.0] {
        let solution = solved(
            &open(0.8, vec![shaped(servers(1.0, 1.0), scv, 0.0)]),
            Method::Auto,
        );
        assert_eq!(solution.method, Method::AllenCunneen);
        assert_close!(
            response_time(&solution),
            1.0 + 0.8 * (1.0 + scv) / (2.0 * 0.2),
            1e-12
        );
    }
}

#[test]
fn very_many_users_who_rarely_ask_are_open_arrivals() {
    for scv in [0.25, 0.7, 16.0] {
        let network = closed(
            100_000,
            200_000.0,
            vec![shaped(servers(1.0, 1.0), scv, 0.0)],
        );
        let solution = solved(&network, Method::Auto);
        assert_eq!(solution.method, Method::Qbd);
        assert_close!(response_time(&solution), 1.0 + (1.0 + scv) / 2.0, 2e-3);
    }
}

#[test]
fn the_linear_programs_bracket_holds_the_exact_chain() {
    let family = Family {
        closed_classes: 1..=1,
        users: 1..=500,
        stations: 1..=1,
        scv: Some(1.1..=200.0),
        ..Family::PLAIN
    };
    for network in family.networks(100) {
        let exact = solved(&network, Method::Qbd);
        let bounds = solved(&network, Method::MapAmva).classes[0].bounds.unwrap();
        let range = bounds.throughput_low * (1.0 - 1e-6)..=bounds.throughput_high * (1.0 + 1e-6);
        assert!(
            exact.exact && range.contains(&exact.classes[0].throughput),
            "{network:?}"
        );
    }
}

/// `auto` picks `method`, and is within `tolerance` of a simulation, where means alone are at
/// least twice as far off.
#[track_caller]
fn assert_simulated(network: &Network, method: Method, tolerance: f64) -> Vec<String> {
    let mut plain = network.clone();
    plain
        .stations
        .iter_mut()
        .for_each(|station| station.variability = None);
    let (solution, means_only) = (solved(network, Method::Auto), solved(&plain, Method::Auto));
    assert_eq!(solution.method, method);
    for (class, simulated) in simulator::response_times(network, 2_000_000)
        .into_iter()
        .enumerate()
    {
        assert_close!(
            solution.classes[class].response_time.unwrap(),
            simulated,
            tolerance
        );
        let miss = (means_only.classes[class].response_time.unwrap() / simulated - 1.0).abs();
        assert!(miss > 2.0 * tolerance, "means alone miss by only {miss}");
    }
    solution.warnings
}

#[test]
fn bursty_servers_that_slow_down_together_match_a_simulation() {
    let stations = vec![servers(0.005, 1.0), shaped(servers(0.06, 4.0), 6.0, 0.2)];
    assert_simulated(&closed(50, 1.0, stations), Method::Qbd, 0.05);
}

#[test]
fn steady_service_matches_a_simulation() {
    for (scv, count) in [(0.0, 1.0), (0.3, 1.0), (0.1, 3.0)] {
        let stations = vec![
            shaped(servers(0.04 * count, count), scv, 0.0),
            servers(0.005, 1.0),
        ];
        assert_simulated(&closed(22, 1.0, stations), Method::Qbd, 0.03);
    }
}

#[test]
fn several_classes_at_a_bursty_station_match_a_simulation() {
    for heavy_demand in [0.015, 0.03] {
        let mut stations = vec![servers(0.005, 1.0), shaped(servers(0.015, 1.0), 8.0, 0.2)];
        stations[0].demands.push(0.02);
        stations[1].demands.push(heavy_demand);
        let classes = vec![
            Class::closed("light", 30, 1.0),
            Class::closed("heavy", 20, 2.0),
        ];
        let network = Network { classes, stations };
        let warnings = assert_simulated(&network, Method::TaggedUser, 0.08);
        assert!(warnings[0].contains("share it equally"), "{warnings:?}");
    }
}

#[test]
fn open_arrivals_at_a_bursty_station_match_a_simulation() {
    for (count, autocorrelation) in [(1.0, 0.15), (4.0, 0.0)] {
        let network = open(
            0.75,
            vec![shaped(servers(count, count), 4.0, autocorrelation)],
        );
        let warnings = assert_simulated(&network, Method::MatrixGeometric, 0.05);
        assert_eq!(warnings, [""; 0]);
    }
}

#[test]
fn open_and_closed_classes_at_a_variable_station_match_a_simulation() {
    let mut station = shaped(servers(0.02, 1.0), 6.0, 0.0);
    station.demands.push(0.02);
    let classes = vec![Class::closed("users", 20, 1.0), Class::open("batch", 15.0)];
    assert_simulated(
        &Network {
            classes,
            stations: vec![station],
        },
        Method::TaggedUser,
        0.08,
    );
}

#[test]
fn the_endless_chain_is_pollaczek_and_khinchines_up_to_a_full_server() {
    for (scv, load) in [(1.01, 1e-9), (16.0, 0.5), (1e6, 0.9), (400.0, 0.999_999)] {
        let network = open(load, vec![shaped(servers(1.0, 1.0), scv, 0.0)]);
        let solution = solved(&network, Method::MatrixGeometric);
        let expected = 1.0 + load * (1.0 + scv) / (2.0 * (1.0 - load));
        assert_close!(response_time(&solution), expected, 1e-6, "scv {scv}");
        assert!(solution.exact);
    }
}

fn independent(demands: &[f64], count: f64, scv: f64) -> Vec<Station> {
    let mut station = shaped(servers(1.0, count), scv, 0.0);
    (station.demands, station.independent_servers) = (demands.to_vec(), true);
    vec![station]
}

#[test]
fn independent_servers_match_a_simulation() {
    let mixed = Network {
        classes: vec![Class::closed("users", 20, 10.0), Class::open("batch", 1.2)],
        stations: independent(&[1.0, 1.0], 4.0, 8.0),
    };
    for (network, is_exact, tolerance) in [
        (open(2.8, independent(&[1.0], 4.0, 8.0)), true, 0.02),
        (closed(30, 9.0, independent(&[1.0], 4.0, 8.0)), true, 0.02),
        (open(144.0, independent(&[1.0], 150.0, 4.0)), false, 0.03),
        (mixed, false, 0.08),
    ] {
        let solution = solved(&network, Method::Auto);
        assert_eq!(solution.exact, is_exact, "{network:?}");
        let simulated = simulator::at_independent_servers(&network, 4_000_000);
        for (class, simulated) in solution.classes.iter().zip(simulated) {
            assert_close!(
                class.response_time.unwrap(),
                simulated,
                tolerance,
                "{network:?}"
            );
        }
    }
}

#[track_caller]
fn assert_times(network: &Network, method: Method, simulated: &[f64], tolerance: f64) {
    for (class, simulated) in solved(network, method).classes.iter().zip(simulated) {
        let found = class.response_time.unwrap();
        assert_close!(found, *simulated, tolerance, "{method}, {network:?}");
    }
}

#[test]
fn users_who_hardly_think_do_not_pile_up_behind_independent_servers() {
    for (users, think_time, arrival_rate, demand, count, scv, tolerance) in [
        (3, 0.0, 8.554, 0.146, 5.0, 17.2, 0.22),
        (13, 0.379, 4.019, 0.119, 2.0, 15.6, 0.1),
        (77, 0.0, 22.3, 0.034, 3.0, 18.0, 0.08),
    ] {
        let network = Network {
            classes: vec![
                Class::closed("users", users, think_time),
                Class::open("batch", arrival_rate),
            ],
            stations: independent(&[demand; 2], count, scv),
        };
        let simulated = simulator::at_independent_servers(&network, 4_000_000);
        assert_times(&network, Method::Auto, &simulated, tolerance);
    }
}

/// Two classes at stations given by their servers and demands. The first is variable.
fn two_classes(
    classes: [Class; 2],
    scv: f64,
    autocorrelation: f64,
    stations: &[(f64, [f64; 2])],
) -> Network {
    let station = |(count, demands): &(f64, [f64; 2])| {
        Station::new("station", demands.to_vec(), Service::Servers(*count))
    };
    let mut stations: Vec<_> = stations.iter().map(station).collect();
    stations[0] = shaped(stations[0].clone(), scv, autocorrelation);
    Network {
        classes: classes.into(),
        stations,
    }
}

fn thousands(think_times: [f64; 2]) -> [Class; 2] {
    think_times.map(|think_time| Class::closed("users", 1000, think_time))
}

const FOR_SEVERAL_CLASSES: [Method; 3] = [
    Method::TaggedUser,
    Method::MixAggregation,
    Method::OpenQueues,
];

#[test]
fn small_requests_cut_short_the_slow_spells_of_many_users() {
    let stations = [(1.0, [0.068, 0.011]), (6.0, [0.093, 0.139])];
    let network = two_classes(thousands([240.0, 330.0]), 11.5, 0.0, &stations);
    let simulated = simulator::response_times(&network, 2_000_000);
    for method in FOR_SEVERAL_CLASSES {
        assert_times(&network, method, &simulated, 0.08);
    }
}

#[test]
fn a_later_station_takes_over_the_backlog_of_a_slow_spell() {
    let stations = [(4.0, [0.16, 0.2]), (1.0, [0.08, 0.075])];
    let network = two_classes(thousands([156.0, 254.0]), 20.0, 0.1, &stations);
    let simulated = simulator::response_times(&network, 4_000_000);
    for method in FOR_SEVERAL_CLASSES {
        assert_times(&network, method, &simulated, 0.15);
    }
}

#[test]
fn open_queues_hold_for_small_open_requests_among_many_users() {
    let classes = [
        Class::closed("users", 1000, 156.0),
        Class::open("batch", 9.0),
    ];
    let stations = [(1.0, [0.085, 0.02]), (1.0, [0.017, 0.039])];
    let network = two_classes(classes, 5.8, 0.34, &stations);
    let simulated = simulator::response_times(&network, 10_000_000);
    assert_times(&network, Method::OpenQueues, &simulated, 0.25);
}

#[test]
fn open_queues_let_a_slow_spell_hold_up_each_user_once() {
    let network = closed(45, 4.1, vec![shaped(servers(0.068, 1.0), 15.0, 0.31)]);
    let simulated = simulator::response_times(&network, 2_000_000);
    assert_times(&network, Method::OpenQueues, &simulated, 0.15);
}

#[test]
fn a_million_users_at_a_bursty_station_are_approximated_and_told_so() {
    // Both classes together are all but Poisson arrivals, at half of what the server can do.
    let mut station = shaped(servers(0.001, 1.0), 16.0, 0.0);
    station.demands.push(0.001);
    let network = Network {
        classes: vec![
            Class::closed("a", 600_000, 2000.0),
            Class::closed("b", 400_000, 2000.0),
        ],
        stations: vec![station],
    };
    let solution = solved(&network, Method::OpenQueues);
    assert_close!(response_time(&solution), 0.001 * (1.0 + 17.0 / 2.0), 1e-3);
    assert!(!solution.exact && solution.warnings[0].contains("approximates"));
}

#[test]
fn open_queues_hold_at_a_station_that_is_just_full() {
    // The machine repairman's queue at the knee is √(2N / π), where open traffic would have √N.
    let solution = solved(
        &closed(1_000_000, 1e6, vec![servers(1.0, 1.0)]),
        Method::OpenQueues,
    );
    assert_close!(
        response_time(&solution),
        (2e6 / std::f64::consts::PI).sqrt(),
        0.03
    );
}

#[test]
fn an_impossible_shape_is_refused_with_its_limit() {
    for (scv, skewness, autocorrelation, limit) in [
        (4.0, Some(2.0), 0.0, "above 3.0625"),
        (4.0, None, 0.4, "below 0.3750"),
        (4.0, None, -0.2, "at least -0.0476"),
        (0.5, None, 0.1, "scv above 1"),
        (-1.0, None, 0.0, "negative"),
    ] {
        let refusal = Variability {
            scv,
            skewness,
            autocorrelation,
        }
        .check()
        .unwrap_err();
        assert!(refusal.to_string().contains(limit), "{refusal}");
    }
}
