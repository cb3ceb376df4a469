//! How much queueing stretches a demand at a measured utilisation, in closed form.
//!
//! The solvers go from users to throughput. Fitting needs the other way round, at every step of
//! every round, so it uses the M/M/m formula with a correction for a finite number of users.

/// Past this many servers the sum in Erlang's formula gives way to Sakasegawa's power law.
const MOST_SUMMED: f64 = 256.0;

/// The chance that an arrival has to wait at an M/M/m station. `servers` may be fractional.
pub fn chance_of_waiting(utilization: f64, servers: f64) -> f64 {
    let utilization = utilization.clamp(0.0, 1.0);
    if servers <= 1.0 {
        return utilization;
    }
    if servers > MOST_SUMMED {
        return utilization.powf((2.0 * (servers + 1.0)).sqrt() - 1.0);
    }
    let offered = utilization * servers;
    let erlang = |blocked: f64| blocked / (1.0 - utilization * (1.0 - blocked));
    let next = |blocked: f64, server: f64| offered * blocked / (server + offered * blocked);
    let whole = servers.floor();
    let blocked = (1..=whole as u32).fold(1.0, |blocked, server| next(blocked, f64::from(server)));
    match servers - whole {
        0.0 => erlang(blocked),
        fraction => erlang(
            blocked * (next(blocked, whole + 1.0) / blocked.max(f64::MIN_POSITIVE)).powf(fraction),
        ),
    }
}

/// Residence time over demand, at the utilisation that an arrival sees.
pub fn stretch(seen: f64, servers: f64) -> f64 {
    let seen = seen.clamp(0.0, 0.995);
    1.0 / servers.min(1.0) + chance_of_waiting(seen, servers) / (servers * (1.0 - seen))
}

/// The utilisation that the average arrival sees.
///
/// A user does not queue behind itself, and a long queue leaves fewer users to add to it.
/// `crowding` is Σ U²/N over the closed classes ÷ U, and zero for open ones. The idle share y then
/// solves y = (1 − U) + crowding / y, which is exact for one user and for infinitely many.
pub fn seen_utilization(utilization: f64, crowding: f64) -> f64 {
    let idle = 1.0 - utilization;
    1.0 - (idle + (idle * idle + 4.0 * crowding).sqrt()) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_closed_forms_for_one_and_two_servers() {
        assert!((stretch(0.6, 1.0) - 1.0 / 0.4).abs() < 1e-12);
        assert!((stretch(0.6, 2.0) - 1.0 / (1.0 - 0.36)).abs() < 1e-12);
        assert!((stretch(0.6, 0.5) - 2.0 / 0.4).abs() < 1e-12);
    }

    #[test]
    fn a_lone_user_never_waits() {
        assert!(seen_utilization(0.7, 0.7).abs() < 1e-12);
    }
}
