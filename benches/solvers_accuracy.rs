//! Each method's error on seeded random networks: `cargo bench --bench solvers_accuracy [-- PART]`.
//! `docs/methods.md` has the figures.

#[path = "../tests/it/queueing/random.rs"]
mod random;
#[path = "../tests/it/queueing/simulator.rs"]
mod simulator;

use loadcast::queueing::{Load, Method, Network, Service, Station, solve};

use self::random::Family;

/// Enough to put a simulated response time within a few per cent, even with bursts.
const EVENTS: usize = 10_000_000;
/// The methods for several classes were worked out on seeds below this.
const UNSEEN: u64 = 2000;
/// The same for variable service.
const UNSEEN_VARIABLE: u64 = 9000;

const SEVERAL: Family = Family {
    closed_classes: 2..=3,
    users: 1..=20,
    load_dependent: true,
    ..Family::PLAIN
};
const ONE: Family = Family {
    closed_classes: 1..=1,
    users: 2..=100,
    ..SEVERAL
};
const OPEN: Family = Family {
    closed_classes: 0..=0,
    open_classes: 1..=1,
    ..ONE
};
const MIXED: Family = Family {
    open_classes: 1..=1,
    ..ONE
};

/// Runs every part, or those that are named as arguments.
fn main() {
    println!("Error in response time, per cent: mean / worst");
    let parts: [(&str, fn()); 6] = [
        ("ordinary", ordinary_service),
        ("one-class", one_class),
        ("classes", several_classes),
        ("independent", independent_servers),
        ("many-users", many_users),
        ("settling", settling),
    ];
    let is_named = |name: &str| std::env::args().any(|argument| argument == name);
    let wants_all = !parts.iter().any(|(name, _)| is_named(name));
    for (_, part) in parts.iter().filter(|(name, _)| wants_all || is_named(name)) {
        part();
    }
}

fn ordinary_service() {
    let methods = "smva seidmann lcp schweitzer queue-line fraction-line line-choice aql \
                   linearizer pam pami mix-aggregation open-queues";
    for (title, family) in [
        ("2 or 3 classes, single servers", single_servers(SEVERAL)),
        ("2 or 3 classes, load-dependent stations", SEVERAL),
        ("one class, load-dependent stations", ONE),
    ] {
        let exact = |network: &Network| response_times(network, Method::Exact);
        measure(title, family.networks(200), exact, methods);
    }
}

fn one_class() {
    let all = "auto means-only amva-residual amva-simple amva-interpolation amva-decomp \
               amva-decomp-bursty decomposition map-amva";
    let steady = Family {
        scv: Some(0.02..=0.8),
        ..variable(ONE)
    };
    for (title, family, methods) in [
        ("single servers", variable(single_servers(ONE)), all),
        ("load-dependent", variable(ONE), "auto means-only"),
        ("scv below 1", steady, "auto means-only"),
    ] {
        let title = format!("a variable station, against simulation: one class, {title}");
        measure(&title, family.networks(40), simulated, methods);
    }
}

fn several_classes() {
    let both = Family {
        open_classes: 1..=1,
        ..SEVERAL
    };
    let closed = "auto means-only mix-aggregation open-queues";
    for (title, family, count, methods) in [
        ("2 or 3 closed classes", SEVERAL, 100, closed),
        ("an open and a closed class", MIXED, 100, closed),
        ("an open and 2 or 3 closed classes", both, 40, closed),
        ("an open class", OPEN, 40, "auto means-only allen-cunneen"),
    ] {
        let title = format!("a variable station, against simulation: {title}");
        let networks = unseen(variable(family), count);
        measure(&title, networks, simulated, methods);
    }
}

fn independent_servers() {
    for (title, family) in [
        ("an open class", OPEN),
        ("one closed class", ONE),
        ("an open and a closed class", MIXED),
        ("2 or 3 closed classes", SEVERAL),
    ] {
        let family = Family {
            stations: 1..=1,
            ..variable(single_servers(family))
        };
        let networks = unseen(family, 40).zip((2..=8).cycle());
        let networks = networks.map(|(mut network, servers)| {
            let station = &mut network.stations[0];
            let demand = station.demands[station.demands.len() - 1];
            station.demands.fill(demand * f64::from(servers));
            (station.service, station.independent_servers) =
                (Service::Servers(servers.into()), true);
            station
                .variability
                .iter_mut()
                .for_each(|shape| shape.autocorrelation = 0.0);
            network
        });
        let title = format!("2 to 8 independent servers, against simulation: {title}");
        let simulated = |network: &Network| simulator::at_independent_servers(network, EVENTS / 2);
        measure(&title, networks, simulated, "auto means-only together");
    }
}

fn many_users() {
    for users in [100, 1_000, 10_000] {
        let with_users = |family| Family {
            users: users..=users,
            ..family
        };
        for (title, family, reference) in [
            ("one class", ONE, Method::Exact),
            ("2 or 3 classes", SEVERAL, Method::MixAggregation),
        ] {
            let title = format!("{users} users a class, against `{reference}`: {title}");
            let truth = |network: &Network| response_times(network, reference);
            measure(
                &title,
                with_users(family).seeded(UNSEEN..UNSEEN + 40),
                truth,
                "open-queues",
            );
        }
        for (title, family) in [
            ("one class", ONE),
            ("2 or 3 classes", SEVERAL),
            ("an open and a closed class", MIXED),
        ] {
            let title =
                format!("{users} users a class, a variable station, against simulation: {title}");
            let networks = unseen(with_users(variable(family)), 40);
            measure(&title, networks, simulated, "auto open-queues");
        }
    }
}

fn settling() {
    /// Every station works best with eight jobs, and loses a third of that by fifty.
    fn falling(station: &mut Station) {
        let peak = station.service.largest_speedup().unwrap_or(1.0);
        let rate = |jobs: f64| peak * (jobs / 8.0).min(1.0 - (jobs - 8.0) / 126.0);
        station.service = Service::Speedup((1..=50).map(f64::from).map(rate).collect());
    }
    let smaller = Family {
        users: 10..=300,
        ..Family::LARGE
    };
    let unchanged: fn(&mut Station) = |_| {};
    let kinds = [
        ("large networks", Family::LARGE, unchanged),
        ("networks with falling curves", smaller, falling),
    ];
    for (title, family, change) in kinds {
        println!("\n200 {title}: how many settle, do not, and are refused as too slow");
        for method in [Method::Auto, Method::MixAggregation, Method::OpenQueues] {
            let mut counts = [0; 3];
            for network in family.clone().seeded(UNSEEN..UNSEEN + 200) {
                let found = solve(&changed(&network, change), method);
                counts[found.map_or(2, |found| usize::from(!found.converged))] += 1;
            }
            println!("  {method:<20}{counts:?}");
        }
    }
}

fn variable(family: Family) -> Family {
    Family {
        scv: Some(2.0..=30.0),
        stations: 2..=3,
        ..family
    }
}

fn unseen(family: Family, count: u64) -> impl Iterator<Item = Network> {
    family.seeded(UNSEEN_VARIABLE..UNSEEN_VARIABLE + count)
}

fn single_servers(family: Family) -> Family {
    Family {
        load_dependent: false,
        ..family
    }
}

fn simulated(network: &Network) -> Vec<f64> {
    simulator::response_times(network, EVENTS)
}

fn measure(
    title: &str,
    networks: impl Iterator<Item = Network>,
    truth: impl Fn(&Network) -> Vec<f64>,
    methods: &str,
) {
    let cases: Vec<_> = networks.map(|network| (truth(&network), network)).collect();
    let overworked = cases
        .iter()
        .filter(|(times, network)| is_overworked(network, times))
        .count();
    println!("\n{title} ({} networks)", cases.len());
    for name in methods.split_whitespace() {
        let (mut errors, mut worst_possible) = (Vec::new(), 0.0_f64);
        for (right, network) in &cases {
            let found = match name {
                "means-only" => {
                    response_times(&changed(network, |at| at.variability = None), Method::Exact)
                }
                "together" => response_times(
                    &changed(network, |at| at.independent_servers = false),
                    Method::Auto,
                ),
                _ => response_times(network, name.parse().expect("a method's name")),
            };
            for (found, truth) in found.iter().zip(right) {
                let error = 100.0 * (found / truth - 1.0).abs();
                errors.push(error);
                if !is_overworked(network, right) {
                    worst_possible = worst_possible.max(error);
                }
            }
        }
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let worst = errors.into_iter().fold(0.0, f64::max);
        print!("  {name:<20}{mean:>7.2} / {worst:.1}");
        if worst_possible < worst {
            print!(", or {worst_possible:.1} without the {overworked} that overwork a station");
        }
        println!();
    }
}

/// Whether these response times need over 2 % more than a station can do, which `auto` never
/// promises. A simulated slow spell ends at any completion, so small requests cut short that of
/// large ones, and a class may get less than its demand.
fn is_overworked(network: &Network, times: &[f64]) -> bool {
    let throughputs = || {
        network
            .classes
            .iter()
            .zip(times)
            .map(|(class, time)| match class.load {
                Load::Closed { users, think_time } => f64::from(users) / (think_time + time),
                Load::Open { arrival_rate } => arrival_rate,
            })
    };
    network.stations.iter().any(|station| {
        let work: f64 = throughputs()
            .zip(&station.demands)
            .map(|(rate, demand)| rate * demand)
            .sum();
        station
            .service
            .largest_speedup()
            .is_some_and(|most| work > 1.02 * most)
    })
}

fn response_times(network: &Network, method: Method) -> Vec<f64> {
    let solution = solve(network, method).expect("the method fits");
    let times = solution.classes.iter().map(|class| class.response_time);
    times.collect::<Option<_>>().expect("nothing is overloaded")
}

fn changed(network: &Network, change: fn(&mut Station)) -> Network {
    let mut network = network.clone();
    network.stations.iter_mut().for_each(change);
    network
}
