//! Load tests: from what the tools write to levels, forecasts, comparisons and reports.

mod baselines;
mod beyond;
mod files;
mod html;
mod real_tools;
mod summaries;
mod timelines;

use serde_json::Value;

use crate::support::{Folder, Run, assert_near, loadcast};

/// Users, throughput and response time. An open level has no users, and they count as zero.
type Level = [f64; 3];

/// Runs `forecast` on files of these names and contents.
fn forecast<T: AsRef<[u8]>>(files: &[(&str, T)], flags: &[&str]) -> Run {
    let folder = Folder::default();
    let path = |(name, content): &(&str, T)| match name.split_once('=') {
        Some((users, name)) => format!("{users}={}", folder.write(name, content)),
        None => folder.write(name, content),
    };
    let paths: Vec<String> = files.iter().map(path).collect();
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
    loadcast(&[&["forecast", "--load-test"], &paths[..], flags].concat())
}

/// The report of a file's first series.
fn report(content: impl AsRef<[u8]>) -> Value {
    let run = forecast(&[("test", content)], &["--output", "json"]);
    run.exits(0).json()["systems"][0].take()
}

fn levels(report: &Value) -> Vec<Level> {
    let level = |level: &Value| {
        ["users", "throughput", "response_time"].map(|key| level[key].as_f64().unwrap_or(0.0))
    };
    report["measured"]
        .as_array()
        .unwrap()
        .iter()
        .map(level)
        .collect()
}

#[track_caller]
fn assert_levels(report: &Value, expected: &[Level], tolerance: f64) {
    let read = levels(report);
    assert_eq!(read.len(), expected.len(), "{read:?}");
    for (read, expected) in read.iter().flatten().zip(expected.iter().flatten()) {
        assert_near(*read, *expected, tolerance);
    }
}

#[track_caller]
fn assert_warns(report: &Value, part: &str) {
    let said = format!("{} {}", report["warnings"], report["reason"]);
    assert!(said.contains(part), "no `{part}` in {said}");
}
