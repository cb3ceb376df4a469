//! What a pass over a fleet costs beside the Prometheus that answers it, on Linux:
//! `cargo bench --bench fleet [-- [daemon] SYSTEMS...]`. `docs/operations.md` has the figures.

mod daemon;
mod pass;
mod services;
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod usage;

/// Fleets up to this size are also measured with a histogram, which has four times the series.
const MAX_WITH_HISTOGRAM: usize = 1000;

fn main() {
    let mut sizes: Vec<usize> = std::env::args()
        .filter_map(|size| size.parse().ok())
        .collect();
    let is_daemon = std::env::args().any(|argument| argument == "daemon");
    if sizes.is_empty() {
        sizes = match is_daemon {
            true => vec![1000],
            false => vec![100, 1000, 10_000],
        };
    }
    let fleets = sizes.iter().flat_map(|&size| [(size, false), (size, true)]);
    let fleets = fleets.filter(|&(systems, histogram)| !histogram || systems <= MAX_WITH_HISTOGRAM);
    if is_daemon {
        fleets
            .for_each(|(systems, histogram)| daemon::scrapes_during_refreshes(systems, histogram));
        return daemon::memory_over_refreshes();
    }
    println!("| systems | histogram | CPU (s) | Prometheus's CPU (s) | ratio | peak (MB) |");
    println!("|--:|---|--:|--:|--:|--:|");
    for (systems, histogram) in fleets {
        let pass::Pass {
            ours,
            theirs,
            megabytes,
        } = pass::measure(systems, histogram);
        let (ratio, histogram) = (ours / theirs, if histogram { "yes" } else { "no" });
        println!(
            "| {systems} | {histogram} | {ours:.2} | {theirs:.2} | {ratio:.2} | {megabytes:.0} |"
        );
    }
}
