//! Forecasts for people: the answer in a sentence, the scenarios, a plot, and the model.

use super::{baseline, fleet, grids, plot};
use crate::cli::output::{self, paragraph};
use crate::export::Report;
use crate::forecast::report::{Outcome, Station};
use crate::forecast::{Forecast, USUAL_UTILIZATION};
use crate::units::{count, duration, number, percent};

pub fn all(reports: &[Report]) -> String {
    if fleet::suits(reports) {
        return fleet::table(reports);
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
        baseline::in_words(forecast).map_or_else(String::new, |words| paragraph(&words, "")),
        grids::levels(forecast).text(),
        grids::scenarios(forecast).text(),
        advice(forecast),
        surplus(forecast),
        autoscalers(forecast),
        plot::curves(forecast),
        stations(forecast),
        grids::resources(forecast).text(),
        notes(report, forecast),
    ];
    sections
        .into_iter()
        .filter(|section| !section.is_empty())
        .collect::<Vec<String>>()
        .join("\n")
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
                    .filter(|&replicas| f64::from(replicas) > now && !forecast.is_sidecar(name))?;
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
        (needed < now && station.replicas == Some(now) && !forecast.is_sidecar(name)).then(|| {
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

fn autoscalers(forecast: &Forecast) -> String {
    let line = |(name, station): (&str, &Station)| {
        let rate = station
            .fully_scaled_throughput
            .filter(|_| !forecast.is_sidecar(name))?;
        let text = format!(
            "The autoscaler of {name} reaches its maximum of {} at about {} requests a second.",
            replicas_in_words(station.replicas?),
            number(rate)
        );
        Some(paragraph(&text, ""))
    };
    forecast.stations.iter().filter_map(line).collect()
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
