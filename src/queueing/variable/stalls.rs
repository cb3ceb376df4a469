//! Who bears the wait that variable service adds, for the methods that have no chain for each class.
//!
//! A slow spell holds up every request present for the same time, small or large, so that wait is
//! shared equally and not by the demands. The rule is this library's own.

use crate::queueing::capacity;
use crate::queueing::closed::{Closed, Flow};
use crate::queueing::limits::NEGLIGIBLE;
use crate::queueing::reduction::Reduction;

/// Moves the added wait at each variable centre from large requests to small ones, and leaves each
/// queue as long as it was. `exponential` holds each centre's stretch without its variability.
pub fn share(reduction: &Reduction, closed: &Closed, exponential: &[f64], flow: &mut Flow) {
    let (classes, centres) = (&reduction.network.classes, closed.centres.len());
    let throughputs = reduction.throughputs(closed, flow);
    flow.visitor_factors = vec![1.0; classes.len() * centres];
    for index in closed.variable_centres() {
        let station = &reduction.network.stations[closed.centres[index].station];
        let visiting = || (0..classes.len()).filter(|class| station.demands[*class] >= NEGLIGIBLE);
        let arrivals: f64 = visiting().map(|class| throughputs[class]).sum();
        let load: f64 = visiting()
            .map(|class| throughputs[class] * station.demands[class])
            .sum();
        let added = (1.0 - exponential[index] / flow.stretches[index]).max(0.0);
        for class in visiting().filter(|_| load > 0.0) {
            let factor = 1.0 + added * (load / arrivals / station.demands[class] - 1.0);
            match reduction.classes[class] {
                Some(own) => flow.stretches[own * centres + index] *= factor,
                None => flow.visitor_factors[class * centres + index] = factor,
            }
        }
    }
    capacity::enforce(closed, flow);
}
