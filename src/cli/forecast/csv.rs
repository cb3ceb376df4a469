//! Forecasts as CSV: a row for each scenario, and one for a system that has none.

use crate::cli::failure::Failure;
use crate::cli::output::{self, cell};
use crate::export::Report;
use crate::forecast::Forecast;
use crate::forecast::report::Outcome;

const HEADER: [&str; 21] = [
    "system",
    "status",
    "scenario",
    "users",
    "throughput",
    "throughput_low",
    "throughput_high",
    "response_time",
    "response_time_low",
    "response_time_high",
    "response_time_p95",
    "saturated",
    "meets_objective",
    "extrapolation",
    "bottleneck",
    "utilization",
    "recommended_servers",
    "max_throughput",
    "max_users",
    "headroom",
    "reason",
];

pub fn all(reports: &[Report]) -> Result<String, Failure> {
    let mut rows = Vec::new();
    for report in reports {
        let mut middles: Vec<Vec<String>> = Vec::new();
        if let Ok(forecast) = &report.forecast {
            middles.extend(
                forecast
                    .forecasts
                    .iter()
                    .map(|outcome| figures(forecast, outcome)),
            );
        }
        if middles.is_empty() {
            middles.push(vec![String::new(); HEADER.len() - 3]);
        }
        let (start, end) = (
            vec![report.name.clone(), report.status().name().to_owned()],
            vec![report.reason().unwrap_or_default()],
        );
        rows.extend(
            middles
                .into_iter()
                .map(|middle| [start.clone(), middle, end.clone()].concat()),
        );
    }
    output::csv(&HEADER, &rows)
}

fn figures(forecast: &Forecast, outcome: &Outcome) -> Vec<String> {
    let busiest = outcome.stations.get(&outcome.bottleneck);
    vec![
        outcome.scenario.clone(),
        cell(outcome.users),
        cell(Some(outcome.throughput)),
        cell(outcome.throughput_low),
        cell(outcome.throughput_high),
        cell(outcome.response_time),
        cell(outcome.response_time_low),
        cell(outcome.response_time_high),
        cell(outcome.response_time_p95),
        outcome.saturated.to_string(),
        outcome.meets_objective.to_string(),
        cell(Some(outcome.extrapolation)),
        outcome.bottleneck.clone(),
        cell(busiest.map(|station| station.utilization)),
        cell(
            busiest
                .and_then(|station| station.recommended_servers)
                .map(f64::from),
        ),
        cell(forecast.capacity.max_throughput),
        cell(forecast.capacity.max_users.map(f64::from)),
        cell(forecast.capacity.headroom),
    ]
}
