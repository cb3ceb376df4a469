//! What room the nodes have. Taints, affinities and quotas are not known.

use std::collections::BTreeMap;

use crate::source::matrix::Matrix;

#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub cores: f64,
    pub bytes: f64,
}

pub struct Nodes(Vec<Node>);

#[derive(Default)]
struct Node {
    allocatable: Amount,
    requested: Amount,
}

impl Nodes {
    /// From answers of one step, by `node` and `resource`.
    pub fn new(allocatable: &Matrix, requested: &Matrix) -> Self {
        let mut requested = by_node(requested);
        let nodes = by_node(allocatable)
            .into_iter()
            .map(|(name, allocatable)| Node {
                allocatable,
                requested: requested.remove(name).unwrap_or_default(),
            });
        Self(nodes.collect())
    }

    /// How many more pods with these requests fit, each on one node.
    pub fn room_for(&self, pod: Amount) -> Option<f64> {
        let room = |Node {
                        allocatable,
                        requested,
                    }: &Node| {
            let each = [
                (allocatable.cores, requested.cores, pod.cores),
                (allocatable.bytes, requested.bytes, pod.bytes),
            ];
            let known = each
                .into_iter()
                .filter(|(has, _, needs)| *has > 0.0 && *needs > 0.0);
            // Requests are decimal fractions, which do not add up exactly.
            let fitting =
                known.map(|(has, taken, needs)| ((has - taken) / needs + 1e-6).floor().max(0.0));
            fitting.reduce(f64::min)
        };
        self.0.iter().filter_map(room).reduce(|a, b| a + b)
    }

    /// The most cores that each of `replicas` pods with no limit is taken to find: half of a node, or
    /// its part of half the cluster.
    pub fn burst(&self, replicas: f64) -> Option<f64> {
        let cores: f64 = self.0.iter().map(|node| node.allocatable.cores).sum();
        (cores > 0.0).then(|| cores / 2.0 / replicas.max(self.0.len() as f64))
    }

    pub fn most_memory(&self) -> Option<f64> {
        let sizes = self.0.iter().map(|node| node.allocatable.bytes);
        sizes.filter(|bytes| *bytes > 0.0).reduce(f64::max)
    }
}

fn by_node(matrix: &Matrix) -> BTreeMap<&str, Amount> {
    let mut nodes: BTreeMap<_, Amount> = BTreeMap::new();
    for (labels, values) in &matrix.series {
        let node = nodes.entry(labels.get("node")).or_default();
        let value = values.iter().copied().fold(0.0, f64::max);
        match labels.get("resource") {
            "cpu" => node.cores = value,
            _ => node.bytes = value,
        }
    }
    nodes
}
