//! Stretches in which requests failed. A failure costs what it costs, so they teach nothing.

use super::steps::Step;
use crate::model::Finding;
use crate::stats;

/// A step is part of an incident when this many more of its requests fail than usually do.
const UNUSUAL: f64 = 0.05;
/// The usual share is a low quantile, since an incident may fill most of a window.
const USUAL: f64 = 0.2;
const MOSTLY: f64 = 0.25;

/// Leaves the incidents out. The cost of the usual failures stays with the good requests.
pub fn remove(steps: &mut Vec<Step>, step_length: f64, findings: &mut Vec<Finding>) {
    let all = |step: &Step| step.failed + step.throughput();
    let share = |step: &Step| (all(step) > 0.0).then(|| step.failed / all(step));
    let Some(usual) = stats::quantile(steps.iter().filter_map(share), USUAL) else {
        return;
    };
    if usual > MOSTLY {
        findings.push(Finding::MostlyFailing { failed: usual });
    }
    // Among few requests, a failure or two more is chance.
    let is_incident = |step: &Step| {
        let chance = 3.0 * (usual / (all(step) * step_length)).sqrt();
        share(step).is_some_and(|share| share > usual + UNUSUAL + chance)
    };
    let (incident, ordinary): (Vec<Step>, _) =
        std::mem::take(steps).into_iter().partition(is_incident);
    *steps = ordinary;
    if let (Some(first), Some(last)) = (incident.first(), incident.last()) {
        let failed: f64 = incident.iter().map(|step| step.failed).sum();
        findings.push(Finding::Incident {
            from: first.time,
            to: last.time,
            steps: incident.len(),
            failed: failed / incident.iter().map(all).sum::<f64>(),
        });
    }
}
