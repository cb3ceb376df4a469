//! What was measured at today's busy level, put beside a fitted model.

use super::prepare::{Step, Workload, busiest, summed_histogram};
use crate::model::{Histogram, Model, Population};
use crate::observations::Observations;
use crate::stats;

/// Steps within this factor of today's level stand for it. At night or after a release there may be
/// none, and the model then carries the busiest steps' response time up to that level.
const NEAR: f64 = 1.1;
/// Past this utilization the throughput no longer tells how long requests wait.
const CROWDED: f64 = 0.9;

/// The `fitted` model with its users, response times and histograms from the `current` steps.
pub fn with_measurements(
    fitted: Model,
    observations: &Observations,
    current: &[&Step],
    workload: &Workload,
) -> Model {
    let busy = busiest(current);
    let load = stats::mean(busy.iter().map(|step| step.throughput()))
        .map(|level| level / fitted.throughput());
    let is_near = load.is_some_and(|load| (1.0 / NEAR..NEAR).contains(&load));
    let typical = |value: &dyn Fn(&Step) -> Option<f64>| {
        stats::median(busy.iter().filter_map(|step| value(step)))
    };
    let as_measured = fitted.as_measured();
    let room = as_measured
        .room(&fitted.throughputs())
        .map_or(f64::INFINITY, |room| room.factor);
    let times_at = |load: f64| {
        let rates = fitted.throughputs().into_iter();
        let calm: Vec<f64> = rates.map(|rate| rate * load.min(CROWDED * room)).collect();
        as_measured.response(&calm, &[]).response_times
    };
    let modelled = times_at(1.0);
    let when_measured = times_at(load.filter(|_| !is_near).unwrap_or(1.0));

    let mut model = fitted;
    for (index, (class, signals)) in model
        .classes
        .iter_mut()
        .zip(&observations.classes)
        .enumerate()
    {
        class.response_time = typical(&|step| step.classes[index].response_time)
            .map(|time| time * modelled[index] / when_measured[index])
            .filter(|time| time.is_finite());
        let needs_count = is_near
            && (signals.think_time.is_none()
                || (CROWDED * room < 1.0 && class.response_time.is_none()));
        let counted_cycle = typical(&|step| {
            Some(step.classes[index].users? / step.throughputs[index])
                .filter(|cycle| cycle.is_finite())
        });
        class.population = workload.think_time(index).map(|think_time| {
            let by_law = think_time + class.response_time.unwrap_or(modelled[index]);
            Population {
                users: class.throughput * counted_cycle.filter(|_| needs_count).unwrap_or(by_law),
                think_time,
            }
        });
        let times = busy
            .iter()
            .filter_map(|step| Some((step.classes[index].response_time?, step.throughputs[index])));
        let buckets = summed_histogram(&signals.histogram, &busy);
        class.histogram = buckets.zip(load).map(|(buckets, load)| Histogram {
            buckets,
            mean: stats::weighted_mean(times),
            load,
        });
    }
    model.measured = workload.measured(current);
    model
}
