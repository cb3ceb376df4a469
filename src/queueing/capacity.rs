//! Keeps an approximation from promising more than a station can do.

use super::closed::{Closed, Flow};

/// Lengthens the stretches at any centre that is asked for more than its peak rate, until it is
/// not. That only lowers throughputs, so one pass over the centres is enough.
pub fn enforce(closed: &Closed, flow: &mut Flow) {
    let width = closed.centres.len();
    let mut cycles: Vec<f64> = (0..closed.classes())
        .map(|class| closed.think_times[class] + closed.queueing_time(flow, class))
        .collect();
    for (index, centre) in closed.centres.iter().enumerate() {
        let peak = centre.peak_rate();
        // The work is convex and falling in the added stretch, so Newton's steps rise to the root.
        for _ in 0..100 {
            let (mut work, mut slope) = (0.0, 0.0);
            for ((users, demand), cycle) in closed.users.iter().zip(&centre.demands).zip(&cycles) {
                work += f64::from(*users) * demand / cycle;
                slope += f64::from(*users) * (demand / cycle).powi(2);
            }
            if work <= peak * (1.0 + 1e-12) {
                break;
            }
            let added = (work - peak) / slope;
            for (class, cycle) in cycles.iter_mut().enumerate() {
                *cycle += added * centre.demands[class];
                flow.stretches[class * width + index] += added;
            }
            flow.visitor_stretches[index] += added;
        }
    }
}
