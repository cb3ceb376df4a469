//! Published load tests: fit the lower half of the levels, or four, and predict the rest.

use std::path::{Path, PathBuf};

use crate::support::{Folder, loadcast};
use crate::table::Table;
use crate::{Coverage, Row, Target, baselines, detail, error, mean, median, number};

pub fn rows(folder: &Path) -> Vec<Row> {
    let mut paths: Vec<PathBuf> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let (mut ours, mut usl_errors, mut coverage) = (Vec::new(), Vec::new(), Coverage::default());
    let mut last_errors = Vec::new();
    let scratch = Folder::default();
    for path in paths {
        let table = Table::read(&path);
        let (users, throughput) = (
            table.place("users").unwrap(),
            table.place("throughput").unwrap(),
        );
        let (lower, upper) = table.rows.split_at(table.rows.len().div_ceil(2).max(4));
        let usl = baselines::usl(
            &lower
                .iter()
                .map(|row| (row[users], row[throughput]))
                .collect::<Vec<_>>(),
        );

        let file = scratch.write("lower.csv", table.text(lower));
        let flags: Vec<String> = upper
            .iter()
            .map(|row| format!("--users={}", row[users]))
            .collect();
        let mut arguments = vec!["forecast", "--load-test", &file, "--output", "json"];
        arguments.extend(flags.iter().map(String::as_str));
        let report = loadcast(&arguments).exits(0).json();

        let (mut own, mut usl_own, mut own_coverage) =
            (Vec::new(), Vec::new(), Coverage::default());
        for (row, forecast) in upper
            .iter()
            .zip(report["systems"][0]["forecasts"].as_array().unwrap())
        {
            own.push(error(number(&forecast["throughput"]), row[throughput]));
            usl_own.push(error(usl(row[users]), row[throughput]));
            own_coverage.add(forecast, "throughput", row[throughput]);
        }
        detail(format_args!(
            "{}: {:.3}, USL {:.3}, held {:.2}, width {:.2}",
            path.display(),
            mean(&own),
            mean(&usl_own),
            mean(&own_coverage.held),
            median(&own_coverage.widths)
        ));
        // Each table counts once, however many levels it has.
        ours.push(mean(&own));
        usl_errors.push(mean(&usl_own));
        let last = lower[lower.len() - 1][throughput];
        let stays: Vec<f64> = upper
            .iter()
            .map(|row| error(last, row[throughput]))
            .collect();
        last_errors.push(mean(&stays));
        coverage.held.push(mean(&own_coverage.held));
        coverage.widths.push(median(&own_coverage.widths));
    }
    let row = |measure, over_tables: fn(&[f64]) -> f64, most| Row {
        data: "load tests".to_owned(),
        measure,
        value: over_tables(&ours),
        target: Target::AtMost(most),
        baselines: vec![
            ("it stays at the last level", over_tables(&last_errors)),
            ("USL", over_tables(&usl_errors)),
        ],
    };
    let mut rows = vec![
        row("median throughput error", median, 0.07),
        row("mean throughput error", mean, 0.14),
    ];
    rows.extend(coverage.rows("load tests", 0.8, 2.0));
    rows
}
