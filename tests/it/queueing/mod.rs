//! The solvers, through the library.

mod closed_forms;
mod enumeration;
mod extremes;
mod properties;
mod random;
mod simulator;
mod variability;

use loadcast::queueing::{Class, Method, Network, Service, Solution, Station, solve};

fn servers(demand: f64, count: f64) -> Station {
    Station::new("station", vec![demand], Service::Servers(count))
}

fn closed(users: u32, think_time: f64, stations: Vec<Station>) -> Network {
    Network {
        classes: vec![Class::closed("users", users, think_time)],
        stations,
    }
}

fn open(arrival_rate: f64, stations: Vec<Station>) -> Network {
    Network {
        classes: vec![Class::open("arrivals", arrival_rate)],
        stations,
    }
}

#[track_caller]
fn solved(network: &Network, method: Method) -> Solution {
    match solve(network, method) {
        Ok(solution) => solution,
        Err(error) => panic!("{error}\n{network:?}"),
    }
}

fn response_time(solution: &Solution) -> f64 {
    solution.classes[0].response_time.unwrap()
}

/// Asserts that two numbers differ by at most a share of the expected one.
macro_rules! assert_close {
    ($found:expr, $expected:expr, $tolerance:expr $(, $($context:tt)+)?) => {{
        let (found, expected): (f64, f64) = ($found, $expected);
        assert!(
            (found - expected).abs() <= $tolerance * expected.abs(),
            "found {found}, expected {expected}; {}",
            String::new() $(+ &format!($($context)+))?
        );
    }};
}
pub(crate) use assert_close;
