//! The solvers' speed beside their peers': `cargo bench --bench solvers [-- --no-peers]`.
//! `docs/solver-speed.md` has the figures.

mod cases;
mod peers;
mod plain;
mod scaling;
mod what_if;

use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};

use loadcast::queueing::{Method, Network, solve};

use self::cases::{Case, Model, Reference};
use self::peers::Peer;

/// A throughput further than this from the reference is wrong.
const TOLERANCE: f64 = 1e-4;

#[derive(Clone, Copy)]
struct Timing {
    seconds: f64,
    /// Of the first class.
    throughput: f64,
}

fn main() {
    // First, while nothing else has raised the process's peak.
    scaling::lattice_memory();
    let mut peers = vec![Peer::Octave, Peer::Line];
    if std::env::args().any(|argument| argument == "--no-peers") {
        peers.clear();
    }
    peers.retain(|peer| peer.prepare().inspect_err(|why| println!("{why}")).is_ok());
    for case in cases::all() {
        race(&case, &peers);
    }
    scaling::users();
    scaling::large_and_small();
    what_if::all();
}

fn race(case: &Case, peers: &[Peer]) {
    println!("\n{}", case.title);
    let ours = time_solver(&case.model.network(), case.method);
    let (right, plain) = match case.reference {
        Reference::Known(throughput) => (throughput, None),
        Reference::Loop(solve) => {
            let plain = fastest(|| solve(black_box(&case.model)));
            (plain.throughput, Some(plain))
        }
    };
    let is_right = |timing: Timing| (timing.throughput / right - 1.0).abs() < TOLERANCE;
    assert!(is_right(ours), "{} is not {right}", ours.throughput);
    let show = |name: &str, timing: Timing| {
        let verdict = if is_right(timing) {
            format!("{:.1} ×", timing.seconds / ours.seconds)
        } else {
            format!("wrong: {:.4} for {right:.4}", timing.throughput)
        };
        println!("  {name:<28}{}  {verdict}", milliseconds(timing.seconds));
    };
    show("loadcast", ours);
    if let Some(plain) = plain {
        show("plain Rust loop", plain);
    }
    let process = case.as_process.then(|| time_process(&case.model));
    if let Some(process) = process {
        show("loadcast solve, the process", process);
    }
    for call in case.calls.iter().filter(|call| peers.contains(&call.peer)) {
        match call.time(&case.model) {
            Err(why) => println!("  {} failed: {why}", call.name()),
            Ok(timing) => {
                show(&call.name(), timing);
                if let Some(process) = process {
                    println!(
                        "{:45}{:.1} × the process",
                        "",
                        timing.seconds / process.seconds
                    );
                }
            }
        }
    }
}

fn time_solver(network: &Network, method: Method) -> Timing {
    fastest(|| {
        let solution = solve(black_box(network), method).expect("the method fits");
        assert!(solution.converged);
        solution.classes[0].throughput
    })
}

fn time_process(model: &Model) -> Timing {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, model.file().to_string()).expect("the model is written");
    fastest(|| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_loadcast"));
        command.args(["solve", "--output", "json"]).arg(file.path());
        let output = peers::run(&mut command).expect("loadcast solves the model");
        let solution: serde_json::Value = serde_json::from_str(&output).expect("JSON");
        let throughput = &solution["classes"]["c0"]["throughput"];
        throughput.as_f64().expect("a throughput")
    })
}

/// The quickest run in a second, which is the one that other work disturbed least.
fn fastest(solve: impl Fn() -> f64) -> Timing {
    let (began, mut seconds) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let throughput = black_box(solve());
        seconds = seconds.min(start.elapsed().as_secs_f64());
        if began.elapsed() > Duration::from_secs(1) {
            return Timing {
                seconds,
                throughput,
            };
        }
    }
}

fn milliseconds(seconds: f64) -> String {
    format!("{:>10.4} ms", seconds * 1e3)
}
