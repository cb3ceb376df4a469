//! Forecasts for people: the answer in a sentence, the scenarios, a plot, and the model.

use super::plot;
use crate::cli::output::{self, or_dash, paragraph};
use crate::export::Report;
use crate::forecast::report::{Outcome, Resource, Station};
use crate::forecast::{Forecast, USUAL_UTILIZATION};
use crate::units::{count, duration, number, percent};

/// More systems than this get a line each.
const MOST_IN_FULL: usize = 10;

pub fn all(reports: &[Report]) -> String {
    if reports.len() > MOST_IN_FULL {
        return overview(reports);
    }
    reports.iter().map(one).collect::<Vec<String>>().join("\n")
}

pub fn one(report: &Report) -> String {
    let forecast = match &report.forecast {
        Ok(forecast) => forecast,
        Err(reason) => {
            return paragraph(
                &format!("{}: failed. There is no forecast: {reason}", report.name),
                "",
            );
        }
    };
    let mut opening = paragraph(&format!("{}: {}", report.name, forecast.summary), "");
    if let Some(reason) = report.reason() {
        opening += &paragraph(
            &format!("Do not rely on this. The model is degraded: {reason}."),
            "",
        );
    }
    let sections = [
        opening,
        scenarios(forecast),
        advice(forecast),
        surplus(forecast),
        plot::curves(forecast),
        stations(forecast),
        resources(forecast),
        notes(report, forecast),
    ];
    sections
        .into_iter()
        .filter(|section| !section.is_empty())
        .collect::<Vec<String>>()
        .join("\n")
}

fn scenarios(forecast: &Forecast) -> String {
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
    let rows: Vec<Vec<String>> = forecast.forecasts.iter().map(row).collect();
    if rows.is_empty() {
        return String::new();
    }
    output::table(
        &[
            "scenario",
            "users",
            "requests/s",
            "response time",
            "p95",
            "busiest",
            "of seen",
            "",
        ],
        &rows,
        1,
    )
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

/// What to add for each scenario that needs more than is there.
fn advice(forecast: &Forecast) -> String {
    if forecast
        .stations
        .iter()
        .all(|(_, station)| !station.watched)
    {
        return String::new();
    }
    let line = |outcome: &Outcome| {
        let scenario = &outcome.scenario;
        let Some(next) = &outcome.next_bottleneck else {
            return Some(format!(
                "{scenario}: no number of servers at the watched stations is enough."
            ));
        };
        let stations = outcome.stations.iter().zip(forecast.stations.iter());
        let more = stations.filter_map(|((name, needed), (_, station))| {
            if let Some(now) = station.replicas {
                let replicas = needed
                    .recommended_replicas
                    .filter(|&replicas| f64::from(replicas) > now)?;
                return Some(format!("{name} from {} to {replicas} replicas", count(now)));
            }
            let servers = needed
                .recommended_servers
                .filter(|&servers| f64::from(servers) > station.servers)?;
            Some(format!(
                "{name} from {} to {servers} servers",
                servers_in_words(station.servers)
            ))
        });
        let more = more.reduce(|all, next| format!("{all} and {next}"))?;
        Some(format!(
            "{scenario}: take {more}; then {next} gives out next."
        ))
    };
    let lines: String = forecast
        .forecasts
        .iter()
        .filter_map(line)
        .map(|line| paragraph(&line, "  "))
        .collect();
    match forecast.objective.is_set() {
        _ if lines.is_empty() => lines,
        true => format!("What to add, to meet the objective:\n{lines}"),
        false => format!(
            "What to add, to keep every station under {}:\n{lines}",
            percent(USUAL_UTILIZATION)
        ),
    }
}

fn servers_in_words(servers: f64) -> String {
    if servers.fract() == 0.0 {
        count(servers)
    } else {
        number(servers)
    }
}

fn replicas_in_words(replicas: f64) -> String {
    format!(
        "{} replica{}",
        count(replicas),
        if replicas == 1.0 { "" } else { "s" }
    )
}

/// The stations that have more replicas than today's busy level needs. An autoscaler sees to its own.
fn surplus(forecast: &Forecast) -> String {
    let line = |(name, station): (&str, &Station)| {
        let (now, needed) = (station.replicas_now?, f64::from(station.needed_replicas?));
        (needed < now && station.replicas == Some(now)).then(|| {
            format!(
                "{name} has {} and needs {}",
                replicas_in_words(now),
                count(needed)
            )
        })
    };
    let lines: Vec<String> = forecast.stations.iter().filter_map(line).collect();
    match lines.is_empty() {
        true => String::new(),
        false => paragraph(
            &format!("More than today's busy level needs: {}.", lines.join("; ")),
            "",
        ),
    }
}

fn resources(forecast: &Forecast) -> String {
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
    let rows: Vec<Vec<String>> = forecast.resources.iter().map(row).collect();
    match rows.is_empty() {
        true => String::new(),
        false => output::table(
            &["resource", "peak use", "limit", "used", "full in", ""],
            &rows,
            1,
        ),
    }
}

fn stations(forecast: &Forecast) -> String {
    if forecast.load_test || forecast.method.is_none() {
        return String::new();
    }
    let row = |(name, station): (&str, &Station)| {
        let several = station.demand.iter().count() > 1;
        let demands = station.demand.iter().map(|(class, &demand)| {
            if several {
                format!("{class} {}", duration(demand))
            } else {
                duration(demand)
            }
        });
        vec![
            name.to_owned(),
            crate::input::excerpt(&demands.collect::<Vec<String>>().join(", "), 60),
            match (station.load_dependent, station.replicas) {
                (true, _) => "a curve".to_owned(),
                (false, Some(replicas)) => format!(
                    "{} in {}",
                    servers_in_words(station.servers),
                    replicas_in_words(replicas)
                ),
                (false, None) => servers_in_words(station.servers),
            },
            number(station.background),
            percent(station.utilization),
        ]
    };
    let rows: Vec<Vec<String>> = forecast.stations.iter().map(row).collect();
    output::table(
        &[
            "station",
            "demand per request",
            "servers",
            "background",
            "busy today",
        ],
        &rows,
        2,
    )
}

fn notes(report: &Report, forecast: &Forecast) -> String {
    let mut methods: Vec<(&str, bool)> = forecast
        .forecasts
        .iter()
        .map(|outcome| (outcome.method, outcome.exact))
        .collect();
    methods.sort_unstable();
    methods.dedup();
    let method = |(name, exact): (&str, bool)| {
        if exact {
            name.to_owned()
        } else {
            format!("{name} (an approximation)")
        }
    };
    let methods = methods
        .into_iter()
        .map(method)
        .reduce(|all, next| format!("{all}, {next}"));
    let backtest = forecast.backtest.as_ref().map_or_else(
        || "none".to_owned(),
        |backtest| format!("{} off", percent(backtest.error)),
    );
    let mut text = match methods.as_deref().or(forecast.method) {
        Some(methods) => paragraph(
            &format!(
                "Brackets hold 90 % intervals; p95 is approximate; \"of seen\" is the load over the heaviest measured. \
                 Method: {methods}. Backtest: {backtest}."
            ),
            "",
        ),
        None => paragraph("Brackets hold 90 % intervals.", ""),
    };
    if let Some(advice) = &forecast.to_narrow {
        text += &paragraph(&format!("For a narrower interval, {advice}."), "");
    }
    let furthest = forecast
        .forecasts
        .iter()
        .max_by(|left, right| left.extrapolation.total_cmp(&right.extrapolation));
    let of_furthest = furthest.into_iter().flat_map(|outcome| {
        outcome
            .warnings
            .iter()
            .map(|warning| format!("{}: {warning}", outcome.scenario))
    });
    for warning in report.warnings().into_iter().chain(of_furthest) {
        text += &paragraph(&format!("warning: {warning}"), "");
    }
    text
}

/// A fleet, least headroom first.
fn overview(reports: &[Report]) -> String {
    let headroom = |report: &Report| {
        report
            .forecast
            .as_ref()
            .map_or(f64::NEG_INFINITY, |forecast| {
                // With no figure, either no limit has shown itself, or no load meets the objective.
                let missing = if forecast.capacity.lower_bound {
                    1.0
                } else {
                    f64::MIN
                };
                forecast.capacity.headroom.unwrap_or(missing)
            })
    };
    let mut sorted: Vec<&Report> = reports.iter().collect();
    sorted.sort_by(|left, right| headroom(left).total_cmp(&headroom(right)));
    let row = |report: &Report| {
        let forecast = report.forecast.as_ref().ok();
        let capacity = forecast.map(|forecast| &forecast.capacity);
        vec![
            report.name.clone(),
            report.status().name().to_owned(),
            or_dash(capacity, |capacity| capacity.bottleneck.clone()),
            or_dash(capacity.and_then(|capacity| capacity.headroom), percent),
            or_dash(
                capacity.and_then(|capacity| capacity.seconds_to_saturation),
                duration,
            ),
            or_dash(
                forecast.and_then(|forecast| forecast.today.throughput),
                number,
            ),
            or_dash(
                capacity.and_then(|capacity| capacity.safe_throughput),
                number,
            ),
            or_dash(
                capacity
                    .and_then(|capacity| capacity.max_users)
                    .map(f64::from),
                count,
            ),
        ]
    };
    let header = [
        "system",
        "status",
        "gives out first",
        "headroom",
        "lasts",
        "requests/s today",
        "safe requests/s",
        "most users",
    ];
    let rows: Vec<Vec<String>> = sorted.into_iter().map(row).collect();
    format!(
        "{}\nAdd --system NAME for one system's scenarios, reasons and warnings.\n",
        output::table(&header, &rows, 3)
    )
}
