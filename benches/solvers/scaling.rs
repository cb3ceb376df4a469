//! How time and memory grow with the network.

use std::hint::black_box;

use cpu_time::ProcessTime;
use loadcast::queueing::{Method, Network, Variability, solve};

use crate::cases::Model;
use crate::{milliseconds, time_solver};

pub fn lattice_memory() {
    let (classes, users, stations) = (4, 60, 10);
    let network = Model::random(classes, users, stations).network();
    let before = peak_megabytes();
    solve(&network, Method::Exact).expect("the lattice is within the limits");
    let whole = f64::from(users + 1).powi(classes as i32) * stations as f64 * 8e-6;
    if let Some((before, after)) = before.zip(peak_megabytes()) {
        println!(
            "{classes} classes of {users} users at {stations} stations take {:.0} MB; the whole \
             lattice would take {whole:.0} MB",
            after - before
        );
    }
}

/// `None` outside Linux.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    let kibibytes: f64 = line.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024e-6)
}

pub fn users() {
    println!("\nOne class at the knee, with 10,000, 100,000 and 1,000,000 users");
    grow("20 single servers", |users| {
        Model::random(1, users, 20).at_knee().network()
    });
    grow("8, 16 and 64 servers", |users| {
        Model::three_tiers(users).at_knee().network()
    });
    grow("3 stations, one bursty", bursty);
}

/// The sizes take turns at equal amounts of work, so that a busy machine slows them alike.
fn grow(name: &str, network: fn(u32) -> Network) {
    const ROUNDS: u32 = 20;
    let sizes = [10_000, 100_000, 1_000_000].map(|users| (network(users), 1_000_000 / users));
    let mut times = [0.0; 3];
    for _ in 0..ROUNDS {
        for (time, (network, repeats)) in times.iter_mut().zip(&sizes) {
            let start = ProcessTime::now();
            for _ in 0..*repeats {
                black_box(solve(network, Method::Auto)).expect("a valid network");
            }
            *time += start.elapsed().as_secs_f64() / f64::from(ROUNDS * repeats);
        }
    }
    println!(
        "  {name:<28}{}  {:.1} × and {:.1} ×",
        times.map(milliseconds).concat(),
        times[1] / times[0],
        times[2] / times[1]
    );
}

fn bursty(users: u32) -> Network {
    let mut network = Model::random(1, users, 3).at_knee().network();
    network.stations[0].variability = Some(Variability {
        autocorrelation: 0.4,
        ..Variability::from_scv(16.0)
    });
    network
}

pub fn large_and_small() {
    println!("\n`auto`, from small to large");
    let with_servers = |mut model: Model, servers: f64| {
        model.servers.fill(servers);
        model
    };
    for (name, network) in [
        (
            "50 users, 3 single servers",
            Model::random(1, 50, 3).network(),
        ),
        (
            "300 users, 8/16/64 servers",
            Model::three_tiers(300).network(),
        ),
        ("300 users, a bursty station", bursty(300)),
        (
            "10^6 users, 3 × 2,000 servers",
            with_servers(Model::random(1, 1_000_000, 3), 2000.0)
                .at_knee()
                .network(),
        ),
        (
            "100 classes, 20 × 1 server",
            Model::random(100, 10_000, 20).network(),
        ),
        (
            "100 classes, 20 × 16 servers",
            with_servers(Model::random(100, 10_000, 20), 16.0).network(),
        ),
    ] {
        let method = solve(&network, Method::Auto)
            .expect("a valid network")
            .method;
        let seconds = time_solver(&network, Method::Auto).seconds;
        println!("  {name:<30}{}  {method}", milliseconds(seconds));
    }
}
