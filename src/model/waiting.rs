//! How long requests wait at one queue, in closed form.
//!
//! The solvers go from users to throughput. Fitting needs the other way round, thousands of times,
//! so it uses the M/M/m formula with a correction for a finite number of users.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;

/// Past this many servers, a bound that is tight there replaces the sum in Erlang's formula.
const MOST_SUMMED: f64 = 24.0;
/// Keeps waits finite, and rising, past saturation. A search can then cross it and come back.
const LEAST_CROWDING: f64 = 1e-10;
const OVERLOAD_STEEPNESS: f64 = 1000.0;

/// The chance that an arrival has to wait at an M/M/m queue. `servers` may be fractional.
pub fn chance_of_waiting(utilization: f64, servers: f64) -> f64 {
    let utilization = utilization.clamp(0.0, 1.0);
    if servers <= 1.0 || utilization < 1e-9 || utilization == 1.0 {
        return utilization;
    }
    if servers > MOST_SUMMED {
        // Janssen, van Leeuwaarden and Zwart, Refining Square-Root Safety Staffing by Expanding
        // Erlang C, 2011.
        let squared = (-2.0 * servers * (1.0 - utilization + utilization.ln())).max(0.0);
        let mills = (PI / 2.0).sqrt() * erfc(-squared.sqrt() / SQRT_2) * (squared / 2.0).exp();
        let slack = (1.0 - utilization) * servers.sqrt();
        return 1.0 / (utilization + slack * (mills + 2.0 / (3.0 * servers.sqrt())));
    }
    let per_offered = 1.0 / (utilization * servers);
    let (mut whole, mut inverse) = (0.0, 1.0);
    while whole + 1.0 <= servers {
        whole += 1.0;
        inverse = 1.0 + whole * per_offered * inverse;
    }
    if servers > whole {
        inverse *= (1.0 / inverse + (whole + 1.0) * per_offered).powf(servers - whole);
    }
    1.0 / (utilization + (1.0 - utilization) * inverse)
}

/// The idle share that the average arrival sees; always above zero.
///
/// A user does not queue behind itself, and a long queue leaves fewer users to add to it.
/// `crowding` is Σ U²/N over the closed classes ÷ U, and zero for open ones. The share y then solves
/// y = (1 − U) + crowding / y, which is exact for one user and for infinitely many.
pub fn seen_idle(utilization: f64, crowding: f64) -> f64 {
    let (idle, crowding) = (1.0 - utilization, crowding.max(LEAST_CROWDING));
    if idle >= 0.0 {
        return ((idle + (idle * idle + 4.0 * crowding).sqrt()) / 2.0).min(1.0);
    }
    let over = -idle * OVERLOAD_STEEPNESS;
    (2.0 * crowding / (over + (over * over + 4.0 * crowding).sqrt())).min(1.0)
}

/// The mean wait at exponential servers, in units of one service, for that idle share.
pub fn wait(idle: f64, servers: f64) -> f64 {
    chance_of_waiting(1.0 - idle, servers) / (servers * idle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_closed_forms_for_one_and_two_servers() {
        assert!((wait(0.4, 1.0) - 0.6 / 0.4).abs() < 1e-12);
        assert!((wait(0.4, 2.0) - 0.36 / (1.0 - 0.36)).abs() < 1e-12);
        assert!((wait(0.4, 0.5) - 2.0 * 0.6 / 0.4).abs() < 1e-12);
    }

    #[test]
    fn many_servers_match_the_sum_in_erlangs_formula() {
        for (servers, utilization) in [(25, 0.7), (100, 0.9), (1000, 0.99)] {
            let offered = f64::from(servers) * utilization;
            let blocked = (1..=servers).fold(1.0, |blocked, server| {
                offered * blocked / (f64::from(server) + offered * blocked)
            });
            let exact = blocked / (1.0 - utilization * (1.0 - blocked));
            let ours = chance_of_waiting(utilization, servers.into());
            assert!((ours / exact - 1.0).abs() < 0.005, "{ours} against {exact}");
        }
    }

    #[test]
    fn a_lone_user_never_waits() {
        assert!((seen_idle(0.7, 0.7) - 1.0).abs() < 1e-12);
    }
}
