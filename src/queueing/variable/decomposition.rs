//! Decomposition by phases (Zahorjan, Lazowska and Garner, "A decomposition approach to modelling
//! high service time variability", 1983; section 2.3 of Eager, Sorin and Vernon).
//!
//! Every choice of a fast or a slow phase at each variable station gives an exponential network.
//! Each is solved by Schweitzer's approximation, as in the later paper's tables, and the residence
//! times are weighted by the choices' probabilities. The cost doubles with each variable station.
//! Autocorrelation is ignored.

use crate::queueing::amva::{self, Estimate};
use crate::queueing::closed::{Closed, Cost, Flow};
use crate::queueing::numeric::fixed_point::Progress;

/// Needs every `scv` to be at least 1.
pub fn solve(closed: &Closed) -> Flow {
    let centres = closed.centres.iter().enumerate();
    let variable: Vec<_> = centres
        .filter_map(|(index, centre)| Some((index, centre.variability?.phases())))
        .collect();
    amva::solve(closed, |queues| {
        let mut times = queues.zeros();
        let (mut converged, mut iterations) = (true, 0);
        for choice in 0..1_usize << variable.len() {
            let (mut network, mut chance) = (queues.clone(), 1.0);
            for (bit, (centre, phases)) in variable.iter().enumerate() {
                let phase = choice >> bit & 1;
                network.demands[*centre] *= phases.means[phase];
                chance *= phases.weights[phase];
            }
            let estimate = amva::schweitzer(&network);
            times += estimate.jobs_seen.component_mul(&network.demands) * chance;
            if let Some(progress) = estimate.progress {
                converged &= progress.converged;
                iterations += progress.iterations;
            }
        }
        Estimate {
            jobs_seen: times.component_div(&queues.demands),
            progress: Some(Progress {
                converged,
                iterations,
            }),
        }
    })
}

pub fn cost(closed: &Closed) -> Cost {
    amva::cost(
        closed,
        12.0 * (closed.variable_centres().len() as f64).exp2(),
    )
}
