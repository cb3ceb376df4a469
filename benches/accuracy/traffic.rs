//! Long traffic series: from 28 days, the busiest day of the second week ahead.

use std::path::Path;

use serde_json::json;

use crate::table::Table;
use crate::{Row, Target, baselines, detail, error, forecast_from, median, number, quantile};

const DAY: f64 = 86_400.0;

pub fn rows(folder: &Path) -> Vec<Row> {
    [
        ("application server", "appserver_hourly.csv"),
        ("New York taxis", "nyc_taxi_30min.csv"),
    ]
    .map(|(name, file)| row(name, &Table::read(&folder.join(file))))
    .into()
}

fn row(name: &str, table: &Table) -> Row {
    let points: Vec<(f64, f64)> = table.rows.iter().map(|row| (row[0], row[1])).collect();
    let days = |from: f64, count: f64| {
        &points[points.partition_point(|point| point.0 < from)
            ..points.partition_point(|point| point.0 < from + count * DAY)]
    };
    let busiest_of_week = |from: f64| {
        let each = (0..7).map(|day| {
            days(from + f64::from(day) * DAY, 1.0)
                .iter()
                .map(|point| point.1)
                .collect::<Vec<f64>>()
        });
        each.filter(|day| !day.is_empty())
            .map(|day| quantile(&day, 0.95))
            .fold(0.0, f64::max)
    };
    let [mut ours, mut line, mut last_week] = [const { Vec::new() }; 3];
    let mut dated = 0;
    // Five days apart, so that the forecasts start on every weekday in turn.
    let mut now = points[0].0 + 28.0 * DAY;
    while now + 14.0 * DAY <= points[points.len() - 1].0 {
        let (history, measured) = (
            days(now - 28.0 * DAY, 28.0),
            busiest_of_week(now + 7.0 * DAY),
        );
        let (peak, growing) = forecast(history);
        dated += usize::from(growing);
        ours.push(error(peak, measured));
        line.push(error(baselines::line(history)(now + 14.0 * DAY), measured));
        last_week.push(error(busiest_of_week(now - 7.0 * DAY), measured));
        now += 5.0 * DAY;
    }
    detail(format_args!(
        "{name}: {} forecasts, {dated} of them with growth",
        ours.len()
    ));
    Row {
        data: format!("traffic: {name}"),
        measure: "median error of the busiest day",
        value: median(&ours),
        target: Target::AtMost(0.06),
        baselines: vec![
            ("straight line", median(&line)),
            ("last week again", median(&last_week)),
        ],
    }
}

/// The `in=14d` scenario's throughput, and whether a date of saturation was given.
fn forecast(history: &[(f64, f64)]) -> (f64, bool) {
    // The series have no resource, so they get one that is far from full.
    let demand = 0.1 / history.iter().map(|point| point.1).fold(0.0, f64::max);
    let rows: String = history
        .iter()
        .map(|(time, rate)| format!("{time},{rate},{}\n", rate * demand))
        .collect();
    let system = json!({
        "name": "traffic",
        "classes": [{"name": "all", "throughput": "rate"}],
        "stations": [{"name": "cpu", "busy": "busy"}],
        "forecast": {"horizons": ["14d"]},
    });
    let report = forecast_from(format!("time,rate,busy\n{rows}"), system);
    (
        number(&report["forecasts"][0]["throughput"]),
        report["capacity"]["seconds_to_saturation"].is_number(),
    )
}
