//! One system's signals over the trend window.

use std::collections::HashMap;

use super::member::Index;
use crate::config::{Query, Signal, Station, System};
use crate::observations::History;
use crate::source::answers::Trend;
use crate::source::matrix::{self, first_whole_step, series};

pub fn of(
    system: &System,
    trend: &Trend,
    indexes: &HashMap<&Query, Index>,
    key: &[&str],
) -> Option<History> {
    let steps = trend.times.len();
    let read = |query: &Query| {
        let rows = indexes.get(query).map_or(&[][..], |index| index.rows(key));
        matrix::sum(rows.iter().map(|row| row.values), steps)
    };
    // A step that lacks a class is a gap, or a class that is newly watched would pass for growth.
    let throughputs = system.classes.iter().map(|class| read(&class.throughput));
    let throughput = throughputs.reduce(|sum, class| combined(sum, class, |a, b| a + b));
    let errors = system.classes.iter().flat_map(|class| &class.errors);
    let errors: Vec<_> = errors.map(read).collect();
    let busy = |station: &Station| match (&station.busy, &station.utilization, &station.servers) {
        (Some(busy), ..) => Some(read(busy)),
        (None, Some(share), Signal::Number(servers)) => {
            Some(read(share).iter().map(|share| share * servers).collect())
        }
        (None, Some(share), Signal::Query(servers)) => {
            Some(combined(read(share), read(servers), |a, b| a * b))
        }
        (None, None, _) => None,
    };
    let used: Vec<_> = system
        .resources
        .iter()
        .map(|each| read(&each.used))
        .collect();

    let starts = used.iter().map(|used| first_whole_step(used, 0));
    let born = (throughput.as_ref()).and_then(|total| first_whole_step(total, trend.warm_up));
    let first = starts.chain([born]).flatten().min()?;
    let cut = |values: &[f64]| series(&values[first..]);
    let mut throughput = throughput.unwrap_or_default();
    throughput.resize(steps, f64::NAN);
    throughput[..born.unwrap_or(0)].fill(f64::NAN);
    Some(History {
        times: trend.times[first..].to_vec(),
        throughput: cut(&throughput),
        errors: (!errors.is_empty()).then(|| {
            let errors = matrix::sum(errors.iter().map(Vec::as_slice), steps);
            matrix::failures(&cut(&errors), &cut(&throughput))
        }),
        busy: (system.stations.iter().map(busy))
            .map(|busy| busy.map(|busy| cut(&busy)))
            .collect(),
        used: used.iter().map(|used| cut(used)).collect(),
    })
}

fn combined(left: Vec<f64>, right: Vec<f64>, by: fn(f64, f64) -> f64) -> Vec<f64> {
    left.into_iter().zip(right).map(|(a, b)| by(a, b)).collect()
}
