//! The tables of a forecast as text in cells, for the terminal and the HTML report alike.

use crate::cli::output::{self, or_dash};
use crate::forecast::Forecast;
use crate::forecast::report::{Measurement, Outcome, Resource};
use crate::units::{count, duration, number, percent};

pub struct Grid {
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

impl Grid {
    /// In aligned columns. Without rows it is empty.
    pub fn text(&self) -> String {
        match self.rows.is_empty() {
            true => String::new(),
            false => output::table(&self.header, &self.rows, 1),
        }
    }
}

/// A load test's levels as they were read.
pub fn levels(forecast: &Forecast) -> Grid {
    let row = |level: &Measurement| {
        vec![
            level.users.map_or_else(|| number(level.load()), count),
            number(level.throughput),
            or_dash(level.response_time, duration),
            or_dash(level.failed, |share| format!("{:.1} %", 100.0 * share)),
        ]
    };
    let load = match forecast.today.users {
        Some(_) => "users measured",
        None => "arrivals/s measured",
    };
    let levels = forecast.measured.iter().filter(|_| forecast.load_test);
    Grid {
        header: vec![load, "good requests/s", "response time", "failed"],
        rows: levels.map(row).collect(),
    }
}

pub fn scenarios(forecast: &Forecast) -> Grid {
    let time = |time: Option<f64>| time.map_or_else(|| "no end".to_owned(), duration);
    let row = |outcome: &Outcome| {
        let utilization = outcome
            .stations
            .get(&outcome.bottleneck)
            .map(|station| station.utilization);
        let spread = outcome.throughput_low != outcome.throughput_high;
        vec![
            outcome.scenario.clone(),
            or_dash(outcome.users, count),
            match (outcome.throughput_low, outcome.throughput_high) {
                (Some(low), Some(high)) if spread => format!(
                    "{} ({} to {})",
                    number(outcome.throughput),
                    number(low),
                    number(high)
                ),
                _ => number(outcome.throughput),
            },
            match outcome.response_time {
                Some(mean) => format!(
                    "{} ({} to {})",
                    duration(mean),
                    time(outcome.response_time_low),
                    time(outcome.response_time_high)
                ),
                None => "grows without end".to_owned(),
            },
            or_dash(outcome.response_time_p95, duration),
            format!("{} {}", outcome.bottleneck, or_dash(utilization, percent)),
            format!("{:.1}x", outcome.extrapolation),
            verdict(forecast, outcome).to_owned(),
        ]
    };
    Grid {
        header: vec![
            "scenario",
            "users",
            "requests/s",
            "response time",
            "p95",
            "busiest",
            "of seen",
            "",
        ],
        rows: forecast.forecasts.iter().map(row).collect(),
    }
}

fn verdict(forecast: &Forecast, outcome: &Outcome) -> &'static str {
    match (outcome.meets_objective, forecast.objective.is_set()) {
        _ if forecast.capacity.lower_bound && outcome.extrapolation > 1.0 + 1e-9 => "a guess",
        (false, true) => "breach",
        _ if outcome.saturated => "saturated",
        (false, false) => "past knee",
        (true, _) => "ok",
    }
}

pub fn resources(forecast: &Forecast) -> Grid {
    let row = |(name, own): (&str, &Resource)| {
        let full = match (own.seconds_to_full, own.history_needed_seconds) {
            (Some(best), _) => format!(
                "{} ({} to {})",
                duration(best),
                or_dash(own.seconds_to_full_low, duration),
                own.seconds_to_full_high
                    .map_or_else(|| "never".to_owned(), duration)
            ),
            (None, Some(needed)) => format!("needs {} of history", duration(needed)),
            (None, None) => "not filling".to_owned(),
        };
        let follows = if own.follows_load {
            "follows the load"
        } else {
            ""
        };
        vec![
            name.to_owned(),
            number(own.used),
            number(own.limit),
            percent(own.ratio),
            full,
            follows.to_owned(),
        ]
    };
    Grid {
        header: vec!["resource", "peak use", "limit", "used", "full in", ""],
        rows: forecast.resources.iter().map(row).collect(),
    }
}
