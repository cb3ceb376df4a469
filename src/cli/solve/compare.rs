//! `--compare`: every method's time, and its errors against the exact solution.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::queueing::{Error, Method, Network, Solution, solve};

/// A quick method is timed a few times, since its first run also pays for cold caches.
const TIMINGS: usize = 5;
const QUICK: Duration = Duration::from_millis(2);

/// How one method did.
#[derive(Serialize)]
pub struct Comparison {
    /// The method that the errors are against: `exact`, or failing that the one `auto` picks.
    pub reference: &'static str,
    pub seconds: f64,
    pub errors: Errors,
}

/// Wang and Sevcik's measures, as in section 7 of Cherreddi's report. Each is relative, and leaves
/// out what is zero in the reference.
#[derive(Serialize)]
pub struct Errors {
    /// Γ_X: in throughput, averaged over the classes.
    pub gamma_x: Option<f64>,
    /// Γ_R: in response time, averaged over the classes.
    pub gamma_r: Option<f64>,
    /// Γ_Q: in queue length, averaged over the classes and stations.
    pub gamma_q: Option<f64>,
    /// Λ_Q: the largest of those.
    pub lambda_q: Option<f64>,
}

/// The reference first, then `method`, or with `auto` every method that takes the network.
pub fn run(network: &Network, method: Method) -> Result<Vec<(Solution, Comparison)>, Error> {
    let reference = timed(network, Method::Exact).or_else(|_| timed(network, Method::Auto))?;
    let mut runs = vec![reference.clone()];
    let (reference, _) = reference;
    let variable = network.stations.iter().any(|at| at.variability.is_some());
    if method == Method::Auto {
        let others = Method::ALL[1..].iter().copied().filter(|method| {
            *method != reference.method && (variable || !method.is_only_for_variability())
        });
        runs.extend(others.filter_map(|method| timed(network, method).ok()));
    } else if method != reference.method {
        runs.push(timed(network, method)?);
    }
    let compared = |(solution, time): (Solution, Duration)| {
        let comparison = Comparison {
            reference: reference.method.name(),
            seconds: time.as_secs_f64(),
            errors: Errors::between(&solution, &reference),
        };
        (solution, comparison)
    };
    Ok(runs.into_iter().map(compared).collect())
}

fn timed(network: &Network, method: Method) -> Result<(Solution, Duration), Error> {
    let once = || {
        let start = Instant::now();
        solve(network, method).map(|solution| (solution, start.elapsed()))
    };
    let (solution, mut best) = once()?;
    if best < QUICK {
        for _ in 1..TIMINGS {
            best = best.min(once()?.1);
        }
    }
    Ok((solution, best))
}

impl Errors {
    fn between(found: &Solution, reference: &Solution) -> Self {
        let errors = |figures: fn(&Solution) -> Vec<Option<f64>>| -> Vec<f64> {
            (figures(found).into_iter().zip(figures(reference)))
                .filter_map(|(found, right)| Some(found? / right.filter(|right| *right > 0.0)?))
                .map(|ratio| (ratio - 1.0).abs())
                .collect()
        };
        let mean = |errors: &[f64]| {
            (!errors.is_empty()).then(|| errors.iter().sum::<f64>() / errors.len() as f64)
        };
        let queues = errors(queue_lengths);
        Self {
            gamma_x: mean(&errors(|of| {
                of.classes.iter().map(|c| Some(c.throughput)).collect()
            })),
            gamma_r: mean(&errors(|of| {
                of.classes.iter().map(|c| c.response_time).collect()
            })),
            gamma_q: mean(&queues),
            lambda_q: queues.into_iter().reduce(f64::max),
        }
    }

    pub fn in_order(&self) -> [Option<f64>; 4] {
        [self.gamma_x, self.gamma_r, self.gamma_q, self.lambda_q]
    }
}

/// Each class's queue at each station. A method that gives only bounds has none at all.
fn queue_lengths(solution: &Solution) -> Vec<Option<f64>> {
    let known = solution.stations.iter().all(|at| at.queue_length.is_some());
    let stations = solution.stations.iter().filter(|_| known);
    stations
        .flat_map(|station| station.residence_times.iter().zip(&solution.classes))
        .map(|(time, class)| time.map(|time| time * class.throughput))
        .collect()
}
