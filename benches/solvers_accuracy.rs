//! Each method's error on seeded random networks: `cargo bench --bench solvers_accuracy`.
//! `docs/methods.md` has the figures.

#[path = "../tests/it/queueing/random.rs"]
mod random;
#[path = "../tests/it/queueing/simulator.rs"]
mod simulator;

use loadcast::queueing::{Method, Network, solve};

use self::random::Family;

/// Enough to put a simulated response time within a few per cent, even with bursts.
const EVENTS: usize = 10_000_000;

fn main() {
    println!("Error in response time, per cent: mean / worst");
    let several = Family {
        closed_classes: 2..=3,
        users: 1..=20,
        ..Family::PLAIN
    };
    let load_dependent = Family {
        load_dependent: true,
        ..several.clone()
    };
    let one = Family {
        closed_classes: 1..=1,
        users: 2..=100,
        ..load_dependent.clone()
    };
    let product_form = "smva seidmann lcp schweitzer queue-line fraction-line line-choice aql \
                        linearizer pam pami mix-aggregation";
    for (title, family) in [
        ("2 or 3 classes, single servers", &several),
        ("2 or 3 classes, load-dependent stations", &load_dependent),
        ("one class, load-dependent stations", &one),
    ] {
        let exact = |network: &Network| response_times(network, Method::Exact);
        measure(title, family.clone().networks(200), exact, product_form);
    }

    let variable = |family: &Family, scv| Family {
        scv: Some(scv),
        stations: 2..=3,
        ..family.clone()
    };
    let single_servers = Family {
        load_dependent: false,
        ..one.clone()
    };
    let open = Family {
        closed_classes: 0..=0,
        open_classes: 1..=1,
        ..one.clone()
    };
    let mixed = Family {
        open_classes: 1..=1,
        ..one.clone()
    };
    let one_class = "auto means-only amva-residual amva-simple amva-interpolation amva-decomp \
                     amva-decomp-bursty decomposition map-amva";
    let auto = "auto means-only";
    let simulated = |network: &Network| simulator::response_times(network, EVENTS);
    for (title, family, methods) in [
        (
            "one class, single servers",
            variable(&single_servers, 2.0..=30.0),
            one_class,
        ),
        (
            "one class, load-dependent",
            variable(&one, 2.0..=30.0),
            auto,
        ),
        ("one class, scv below 1", variable(&one, 0.02..=0.8), auto),
        (
            "2 or 3 classes",
            variable(&load_dependent, 2.0..=30.0),
            auto,
        ),
        ("an open class", variable(&open, 2.0..=30.0), auto),
        (
            "an open and a closed class",
            variable(&mixed, 2.0..=30.0),
            auto,
        ),
    ] {
        let title = format!("a variable station, against simulation: {title}");
        measure(&title, family.networks(40), simulated, methods);
    }
    let alike = variable(&load_dependent, 2.0..=30.0)
        .networks(40)
        .map(|mut network| {
            let demands = &mut network.stations[0].demands;
            *demands = vec![demands[0]; demands.len()];
            network
        });
    measure(
        "a variable station, against simulation: 2 or 3 classes with the same demand there",
        alike,
        simulated,
        auto,
    );
}

fn measure(
    title: &str,
    networks: impl Iterator<Item = Network>,
    truth: impl Fn(&Network) -> Vec<f64>,
    methods: &str,
) {
    let cases: Vec<_> = networks.map(|network| (truth(&network), network)).collect();
    println!("\n{title} ({} networks)", cases.len());
    for name in methods.split_whitespace() {
        let mut errors = Vec::new();
        for (right, network) in &cases {
            let found = match name {
                "means-only" => response_times(&exponential(network), Method::Exact),
                _ => response_times(network, name.parse().expect("a method's name")),
            };
            let pairs = found.iter().zip(right);
            errors.extend(pairs.map(|(found, right)| 100.0 * (found / right - 1.0).abs()));
        }
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let worst = errors.into_iter().fold(0.0, f64::max);
        println!("  {name:<20}{mean:>7.2} / {worst:.1}");
    }
}

fn response_times(network: &Network, method: Method) -> Vec<f64> {
    let solution = solve(network, method).expect("the method fits");
    let times = solution.classes.iter().map(|class| class.response_time);
    times.collect::<Option<_>>().expect("nothing is overloaded")
}

fn exponential(network: &Network) -> Network {
    let mut network = network.clone();
    for station in &mut network.stations {
        station.variability = None;
    }
    network
}
