//! The proportional approximation method (Hsieh and Lam, "PAM: a noniterative approximate solution
//! method for closed multichain queueing networks", 1988; section 5 of Cherreddi's report).
//!
//! It spreads each class's users over the stations in proportion to their demands, and takes one
//! step of MVA from there. Nobody is counted as thinking, so with think time it is far too
//! pessimistic. It costs classes × stations.

use nalgebra::DVector;

use super::estimate::Estimate;
use super::newton::Queues;

pub fn pam(queues: &Queues) -> Estimate {
    let mut shares = queues.demands.clone();
    for mut column in shares.column_iter_mut() {
        column /= column.sum().max(f64::MIN_POSITIVE);
    }
    let totals = &shares * DVector::from_column_slice(&queues.users);
    Estimate {
        // The report has the class's own queue here; it must be the station's.
        jobs_seen: shares.map_with_location(|centre, _, share| 1.0 + totals[centre] - share),
        progress: None,
    }
}

/// Divides each class's throughput by the highest utilisation on its way, if that is above 1. The
/// time that this adds is spent at that station.
pub fn pami(queues: &Queues) -> Estimate {
    let mut estimate = pam(queues);
    let cycles = DVector::from_fn(queues.users.len(), |class, _| {
        queues.think_times[class]
            + queues
                .demands
                .column(class)
                .dot(&estimate.jobs_seen.column(class))
    });
    let throughputs = DVector::from_column_slice(&queues.users).component_div(&cycles);
    let utilizations = &queues.demands * throughputs;
    for (class, demands) in queues.demands.column_iter().enumerate() {
        let visited = utilizations.zip_map(
            &demands,
            |ratio, demand| if demand > 0.0 { ratio } else { 0.0 },
        );
        let (centre, highest) = visited.argmax();
        if highest > 1.0 {
            estimate.jobs_seen[(centre, class)] +=
                cycles[class] * (highest - 1.0) / demands[centre];
        }
    }
    estimate
}
