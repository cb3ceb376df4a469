//! What a pass over a fleet costs beside the Prometheus that answers it, on Linux:
//! `cargo bench --bench fleet [-- SYSTEMS... | daemon]`. `docs/operations.md` has the figures.

mod daemon;
mod pass;
mod services;
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod usage;

/// Fleets up to this size are also measured with a histogram, which has four times the series.
const MAX_WITH_HISTOGRAM: usize = 1000;

fn main() {
    if std::env::args().any(|argument| argument == "daemon") {
        daemon::scrapes_during_refreshes(false);
        daemon::scrapes_during_refreshes(true);
        return daemon::memory_over_refreshes();
    }
    let mut sizes: Vec<usize> = std::env::args()
        .filter_map(|size| size.parse().ok())
        .collect();
    if sizes.is_empty() {
        sizes = vec![100, 1000, 10_000];
    }
    println!("| systems | histogram | CPU (s) | Prometheus's CPU (s) | ratio | peak (MB) |");
    println!("|--:|---|--:|--:|--:|--:|");
    for systems in sizes {
        for histogram in [false, true] {
            if !histogram || systems <= MAX_WITH_HISTOGRAM {
                let pass::Pass {
                    ours,
                    theirs,
                    megabytes,
                } = pass::measure(systems, histogram);
                let (ratio, histogram) = (ours / theirs, if histogram { "yes" } else { "no" });
                println!(
                    "| {systems} | {histogram} | {ours:.2} | {theirs:.2} | {ratio:.1} | {megabytes:.0} |"
                );
            }
        }
    }
}
