//! Where nothing records calls: the workloads whose requests follow a front door's.
//!
//! All of a shop's traffic rises by day, so that proves nothing. What does is that two workloads
//! share their small, quick swings, step for step.

use super::cluster::Workloads;
use super::graph::Graph;
use super::workload::{Id, Workload, total};

/// The steps that it takes to tell shared swings from chance.
const MIN_STEPS: usize = 24;
/// The correlation of the swings from which one workload is taken to drive another. A true caller's
/// is well under 1, since pods that come and go add swings of their own to a rate.
const MIN_CORRELATION: f64 = 0.5;
/// In a short history it must also lie so many standard errors above none.
const SURE: f64 = 3.0;

/// Adds a call from each front door to its followers in the same namespace, and lists them.
pub fn infer(graph: &mut Graph, workloads: &Workloads) -> Vec<(Id, Id)> {
    let mut unknown: Vec<_> = (workloads.iter())
        .filter(|(id, _)| !graph.knows(id))
        .filter_map(|(id, workload)| {
            Some((id, workload, swings(&workload.served.as_ref()?.throughput)))
        })
        .collect();
    // A caller waits for all that it calls, so by Little's law it has the most requests under way.
    let under_way = |it: &Workload| {
        it.served
            .iter()
            .flat_map(|it| &it.in_flight)
            .map(|it| total(it))
            .sum::<f64>()
    };
    unknown.sort_by(|a, b| {
        let by_kind = (&a.0.namespace, !a.1.is_entry).cmp(&(&b.0.namespace, !b.1.is_entry));
        by_kind.then(under_way(b.1).total_cmp(&under_way(a.1)))
    });
    let mut calls = Vec::new();
    for neighbours in unknown.chunk_by(|a, b| a.0.namespace == b.0.namespace) {
        let mut doors: Vec<(&Id, &Vec<f64>)> = Vec::new();
        for (id, workload, own) in neighbours {
            let leads = doors
                .iter()
                .map(|(door, theirs)| (*door, correlation(own, theirs)));
            let leads = leads.filter(|(_, it)| *it >= MIN_CORRELATION && !workload.is_entry);
            match leads.max_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((door, _)) => {
                    graph.add(door, id, vec![1.0; workload.replicas.len()]);
                    calls.push((door.clone(), (*id).clone()));
                }
                None => doors.push((id, own)),
            }
        }
    }
    calls
}

/// How far each step lies off the line between its neighbours, on a log scale.
fn swings(rates: &[f64]) -> Vec<f64> {
    let bends = rates
        .windows(3)
        .map(|it| (it[1] * it[1] / (it[0] * it[2])).ln());
    bends.collect()
}

/// Spearman's, so that one outage of both is no evidence. Zero if it may be chance.
fn correlation(left: &[f64], right: &[f64]) -> f64 {
    let pairs = left
        .iter()
        .zip(right)
        .filter(|(a, b)| a.is_finite() && b.is_finite());
    let (left, right): (Vec<f64>, Vec<f64>) = pairs.unzip();
    let is_flat =
        |swings: &[f64]| 2 * swings.iter().filter(|it| it.abs() < 1e-9).count() > swings.len();
    if left.len() < MIN_STEPS || is_flat(&left) || is_flat(&right) {
        return 0.0;
    }
    let count = left.len() as f64;
    let apart = ranks(&left)
        .into_iter()
        .zip(ranks(&right))
        .map(|(a, b)| (a - b).powi(2));
    let correlation = 1.0 - 6.0 * apart.sum::<f64>() / (count * (count * count - 1.0));
    // Neighbouring swings share steps, which doubles the variance.
    let error = (2.0 / count).sqrt();
    if correlation > SURE * error {
        correlation
    } else {
        0.0
    }
}

fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
    let mut ranks = vec![0.0; values.len()];
    for (rank, index) in order.into_iter().enumerate() {
        ranks[index] = rank as f64;
    }
    ranks
}
