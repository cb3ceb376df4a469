//! A day of a small Kubernetes shop, from tests/data/cluster.py, and the truth about it.

use std::process::Command;

use serde_json::Value;

use super::process::{repository, succeed};

/// When its history ends.
pub const SHOP_END: u64 = 1_700_002_800;

/// Each fault that the script can add.
pub const EVERY_FAULT: &str =
    "evicted=3, kubelet_services=2, ksm_replicas=2, ksm_self=True, staging=True";

pub struct Shop {
    /// OpenMetrics text.
    pub history: String,
    pub truth: Value,
}

impl Shop {
    /// `options` are the arguments of the script's `history`, and `changes` is Python that edits
    /// its `SHOP` first.
    pub fn new(options: &str, changes: &str) -> Self {
        Self::ending(SHOP_END, options, changes)
    }

    pub fn ending(end: u64, options: &str, changes: &str) -> Self {
        let script = format!(
            "import json\nfrom cluster import *\n{changes}\n\
             text, truth = history({end}, {options})\nprint(json.dumps(truth))\nprint(text, end='')"
        );
        let mut python = Command::new("python3");
        let output = succeed(
            python
                .args(["-B", "-c", &script])
                .current_dir(repository("tests/data")),
        );
        let (truth, history) = output.split_once('\n').unwrap();
        Self {
            history: history.to_owned(),
            truth: serde_json::from_str(truth).unwrap(),
        }
    }
}
