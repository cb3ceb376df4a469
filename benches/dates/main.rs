//! How right the dates are: on public traffic, on made-up growth, and on resources that fill.
//!
//! `cargo bench --bench dates` prints the tables in docs/dates.md. It fits thousands of histories,
//! so it compiles the module in and does not run the binary. Other people's data are read from
//! `../shared/data`, or from the folder in `LOADCAST_DATA`.

// The modules below serve the library, which uses more of them.
#![allow(dead_code, unused_imports)]

#[path = "../../src/trend/tests/histories.rs"]
mod histories;
mod simulated;
#[path = "../../src/stats.rs"]
mod stats;
mod traffic;
#[path = "../../src/trend/mod.rs"]
#[allow(clippy::duplicate_mod)]
mod trend;

use std::path::{Path, PathBuf};

fn main() {
    let usual = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let data = std::env::var_os("LOADCAST_DATA").map_or_else(usual, PathBuf::from);
    match data.is_dir() {
        true => traffic::print(&data.join("traffic")),
        false => eprintln!(
            "{} is missing, so public traffic is left out",
            data.display()
        ),
    }
    simulated::print_growth();
    simulated::print_false_dates();
    simulated::print_resources();
}

fn percent(share: Option<f64>) -> String {
    share.map_or_else(|| "-".to_owned(), |share| format!("{:.1} %", 100.0 * share))
}

/// The share of the cases that hold.
fn share(cases: impl IntoIterator<Item = bool>) -> String {
    let share = stats::mean(cases.into_iter().map(f64::from));
    format!("{:.0} %", 100.0 * share.unwrap_or(0.0))
}
