//! Who calls whom, and by the forced-flow law, how much of each workload's traffic one other causes.

use std::collections::{BTreeMap, BTreeSet};

use super::cluster::Workloads;
use super::meshes::{End, Mesh};
use super::names::Names;
use super::workload::{Id, Served, total};
use crate::source::matrix::{self, Labels, Matrix};

/// A cycle's shares are a geometric series, which is cut off here.
const MAX_PASSES: usize = 100;
const SETTLED: f64 = 1e-4;

#[derive(Default)]
pub struct Graph {
    /// By callee and caller: the share of the callee's requests at each step.
    shares: BTreeMap<Id, BTreeMap<Id, Vec<f64>>>,
    callees: BTreeMap<Id, Vec<Id>>,
}

/// What one workload's requests cause.
pub struct Flow<'a> {
    /// The share of each other workload's requests, at each step.
    pub shares: BTreeMap<&'a Id, Vec<f64>>,
    /// The share of its own requests that come back to it through a cycle, if any do.
    pub returning: Option<Vec<f64>>,
}

/// Calls a second to one workload.
#[derive(Default)]
struct Inbound {
    by_caller: BTreeMap<Id, Vec<f64>>,
    /// With those from outside the cluster or the namespaces.
    all: Vec<f64>,
}

impl Graph {
    /// A workload whose requests only a mesh's calls count gets those as what it served.
    pub fn from_meshes<'a>(
        answers: impl Iterator<Item = (&'a Mesh, &'a Matrix)>,
        names: &Names,
        workloads: &mut Workloads,
    ) -> Self {
        let mut graph = Self::default();
        for (mesh, matrix) in answers {
            for (callee, inbound) in inbound(mesh, matrix, names) {
                let Some(workload) = workloads.get_mut(&callee) else {
                    continue;
                };
                if graph.shares.contains_key(&callee) || total(&inbound.all) == 0.0 {
                    continue;
                }
                let served = workload.served.get_or_insert_with(|| Served {
                    throughput: inbound.all.clone(),
                    caveat: Some(counted_by(mesh)),
                    ..Served::default()
                });
                for (caller, calls) in inbound.by_caller {
                    let steps = calls.iter().zip(&inbound.all).zip(&served.throughput);
                    // A sample's proportions hold, but not its size.
                    let share = |((calls, all), served): ((&f64, &f64), &f64)| match mesh.is_sampled
                    {
                        true => calls / all,
                        false => calls / all.max(*served),
                    };
                    graph.add(
                        &caller,
                        &callee,
                        without_gaps(steps.map(share), &inbound.all),
                    );
                }
            }
        }
        graph
    }

    pub fn add(&mut self, caller: &Id, callee: &Id, shares: Vec<f64>) {
        self.callees
            .entry(caller.clone())
            .or_default()
            .push(callee.clone());
        self.shares
            .entry(callee.clone())
            .or_default()
            .insert(caller.clone(), shares);
    }

    /// Whether it is known to call or to be called by another workload.
    pub fn knows(&self, id: &Id) -> bool {
        self.callees.contains_key(id) || self.shares.contains_key(id)
    }

    /// Each request to a workload is taken to cause its even share of that workload's calls.
    pub fn flow<'a>(&'a self, root: &'a Id, steps: usize) -> Flow<'a> {
        let (mut order, mut seen) = (vec![root], BTreeSet::from([root]));
        let mut next = 0;
        while let Some(caller) = order.get(next) {
            let callees = self.callees.get(*caller).into_iter().flatten();
            order.extend(callees.filter(|callee| seen.insert(callee)));
            next += 1;
        }
        let mut shares = BTreeMap::from([(root, vec![1.0; steps])]);
        for _ in 0..MAX_PASSES {
            let mut change: f64 = 0.0;
            for &id in &order[1..] {
                let new = self.caused(id, &shares, steps);
                let before = shares.get(id).map_or(0.0, |old| total(old));
                change = change.max((total(&new) - before) / steps as f64);
                shares.insert(id, new);
            }
            if change < SETTLED {
                break;
            }
        }
        let returning = Some(self.caused(root, &shares, steps)).filter(|it| total(it) > 0.0);
        shares.remove(root);
        Flow { shares, returning }
    }

    fn caused(&self, callee: &Id, shares: &BTreeMap<&Id, Vec<f64>>, steps: usize) -> Vec<f64> {
        let mut sum = vec![0.0; steps];
        for (caller, of_callee) in self.shares.get(callee).into_iter().flatten() {
            let Some(of_caller) = shares.get(caller) else {
                continue;
            };
            for ((sum, of_caller), of_callee) in sum.iter_mut().zip(of_caller).zip(of_callee) {
                *sum += of_caller * of_callee;
            }
        }
        sum
    }
}

fn counted_by(mesh: &Mesh) -> String {
    let doubt = match mesh.is_sampled {
        true => "; if traces are sampled, its rates are too low by the same factor",
        false => "",
    };
    format!(
        "its requests are only those that its callers report in {}{doubt}",
        mesh.metric
    )
}

/// A caller with no series, at a step where others have one, made no calls. Where nobody has one,
/// its usual share stands in: the callee's own throughput still says how many there were.
fn without_gaps(shares: impl Iterator<Item = f64>, all: &[f64]) -> Vec<f64> {
    let known = shares.zip(all).map(|(share, all)| match *all > 0.0 {
        true => share.max(0.0),
        false => f64::NAN,
    });
    let known: Vec<_> = known.collect();
    let usual = total(&known) / known.iter().filter(|it| !it.is_nan()).count().max(1) as f64;
    known
        .iter()
        .map(|share| if share.is_nan() { usual } else { *share })
        .collect()
}

fn inbound(mesh: &Mesh, matrix: &Matrix, names: &Names) -> BTreeMap<Id, Inbound> {
    let find = |end: &End, labels: &Labels| {
        let first = |names: &[&str]| {
            names
                .iter()
                .map(|it| labels.get(it))
                .find(|it| !it.is_empty())
        };
        names
            .workload(first(end.namespace).unwrap_or_default(), first(end.name)?)
            .cloned()
    };
    let mut by_callee: BTreeMap<_, Inbound> = BTreeMap::new();
    for (labels, calls) in &matrix.series {
        let Some(callee) = find(&mesh.callee, labels) else {
            continue;
        };
        let inbound = by_callee.entry(callee).or_default();
        let caller = find(&mesh.caller, labels).filter(|_| total(calls) > 0.0);
        let of_caller = caller.map(|caller| inbound.by_caller.entry(caller).or_default());
        for sum in of_caller.into_iter().chain([&mut inbound.all]) {
            sum.resize(calls.len(), f64::NAN);
            matrix::add(sum, calls);
        }
    }
    by_callee
}
