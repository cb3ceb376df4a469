//! A fleet for people: a line for each system, the worst first.

use std::collections::BTreeMap;

use crate::cli::output::{self, or_dash, paragraph};
use crate::export::Report;
use crate::forecast::Forecast;
use crate::input::excerpt;
use crate::units::{count, duration, number, percent};

/// More systems than this get a line each.
const MOST_IN_FULL: usize = 10;
/// The scenarios that get a column, and the notes of each kind under the table.
const MOST_SCENARIOS: usize = 3;
const MOST_NOTES: usize = 8;
const TEXT_COLUMNS: usize = 3;

/// A heading, and a system's cell if it has one.
type Column<'a> = (String, Box<dyn Fn(&Forecast) -> Option<String> + 'a>);

/// Whether they are many, or the workloads of a cluster.
pub fn suits(reports: &[Report]) -> bool {
    let workloads = reports
        .iter()
        .filter(|it| it.labels.contains_key("workload"));
    reports.len() > MOST_IN_FULL || workloads.count() > 1
}

pub fn table(reports: &[Report]) -> String {
    let mut sorted: Vec<&Report> = reports.iter().collect();
    sorted.sort_by(|left, right| room(left).total_cmp(&room(right)));
    let forecasts = || sorted.iter().filter_map(|it| it.forecast.as_deref().ok());
    let mut columns = columns(forecasts());
    // A column that no system fills is left out, but the first three say something even then,
    // except of load tests, which have one station and no today.
    let optional = columns.split_off(3).into_iter();
    let mut text_columns = TEXT_COLUMNS;
    if forecasts().any(|it| it.load_test) {
        columns.clear();
        text_columns -= 1;
    }
    columns.extend(optional.filter(|(_, cell)| forecasts().any(|it| cell(it).is_some())));

    let row = |report: &&Report| {
        let forecast = report.forecast.as_deref().ok();
        let cells = columns
            .iter()
            .map(|(_, cell)| or_dash(forecast.and_then(cell), |text| text));
        let standing = [report.name.clone(), report.status().name().to_owned()];
        standing.into_iter().chain(cells).collect()
    };
    let headings = columns.iter().map(|(heading, _)| heading.as_str());
    let header: Vec<_> = ["system", "status"].into_iter().chain(headings).collect();
    let rows: Vec<_> = sorted.iter().map(row).collect();
    let notes = notes(&sorted).into_iter().map(|note| paragraph(&note, ""));
    format!(
        "{}\n{}Add --system NAME for one system's scenarios, intervals and warnings.\n",
        output::table(&header, &rows, text_columns),
        notes.collect::<String>()
    )
}

/// The headroom, with a place in the order for systems that have none.
fn room(report: &Report) -> f64 {
    match &report.forecast {
        Err(_) => f64::NEG_INFINITY,
        // Either no limit has shown itself, or no load meets the objective.
        Ok(forecast) if forecast.capacity.lower_bound => 1.0,
        Ok(forecast) => headroom(forecast).unwrap_or(f64::MIN),
    }
}

/// That of a system with no requests is the free share of its fullest resource.
fn headroom(forecast: &Forecast) -> Option<f64> {
    match forecast.today.throughput {
        Some(_) => forecast.capacity.headroom,
        None => forecast.fullest_ratio().map(|ratio| 1.0 - ratio),
    }
}

fn columns<'a>(forecasts: impl Iterator<Item = &'a Forecast>) -> Vec<Column<'a>> {
    fn column<'a>(heading: &str, cell: impl Fn(&Forecast) -> Option<String> + 'a) -> Column<'a> {
        (heading.to_owned(), Box::new(cell))
    }

    let mut columns = vec![
        column("gives out first", |it| {
            let first = it.capacity.first_limit.as_ref().map(|first| &first.name);
            Some(first.unwrap_or(&it.capacity.bottleneck).clone()).filter(|name| !name.is_empty())
        }),
        column("headroom", |it| headroom(it).map(percent)),
        column("lasts", |it| {
            match it.capacity.first_limit.as_ref()?.seconds {
                0.0 => Some("over".to_owned()),
                seconds => Some(duration(seconds)),
            }
        }),
        column("requests/s", |it| {
            it.today.throughput.filter(|_| !it.load_test).map(number)
        }),
        column("peak requests/s", |it| {
            it.capacity
                .max_throughput
                .filter(|_| it.load_test)
                .map(number)
        }),
        column("safe", |it| it.capacity.safe_throughput.map(number)),
        column("most users", |it| {
            it.capacity.max_users.map(|users| count(users.into()))
        }),
        column("replicas", |it| {
            let (_, station) = it.replicated()?;
            let now = count(station.replicas_now?);
            Some(
                match station
                    .replicas
                    .filter(|most| Some(*most) > station.replicas_now)
                {
                    Some(most) => format!("{now} of {}", count(most)),
                    None => now,
                },
            )
        }),
        column("needed", |it| {
            Some(it.replicated()?.1.needed_replicas?.to_string())
        }),
    ];
    let mut scenarios: Vec<&str> = Vec::new();
    for outcome in forecasts.flat_map(|forecast| &forecast.forecasts) {
        if scenarios.len() < MOST_SCENARIOS && !scenarios.contains(&&*outcome.scenario) {
            scenarios.push(&outcome.scenario);
        }
    }
    columns.extend(scenarios.into_iter().map(|scenario| {
        column(scenario, move |it| {
            let outcome = it.forecasts.iter().find(|it| it.scenario == scenario)?;
            let station = outcome.stations.get(it.replicated()?.0)?;
            Some(station.recommended_replicas?.to_string())
        })
    }));
    columns
}

fn notes(reports: &[&Report]) -> Vec<String> {
    let forecasts = || {
        reports
            .iter()
            .filter_map(|it| Some((it, it.forecast.as_ref().ok()?)))
    };
    let mut notes = Vec::new();
    if forecasts().any(|(_, forecast)| forecast.replicated().is_some()) {
        notes.push(
            "\"Needed\" is the replicas for today's busy level, and a scenario's column those for \
             its load. \"2 of 12\" is 2 now, and 12 at the autoscaler's maximum or after --set."
                .to_owned(),
        );
    }
    let idle = forecasts().filter_map(|(report, forecast)| {
        let (_, station) = forecast
            .replicated()
            .filter(|_| report.reason().is_none())?;
        // An autoscaler takes its own away.
        let has = station
            .replicas_now
            .filter(|_| station.replicas == station.replicas_now)?;
        let needs = f64::from(station.needed_replicas?);
        (needs < has).then(|| {
            format!(
                "{} has {} and needs {}",
                report.name,
                count(has),
                count(needs)
            )
        })
    });
    let idle: Vec<_> = idle.collect();
    if !idle.is_empty() {
        notes.push(format!(
            "More replicas than are needed: {}.",
            excerpt(&idle.join("; "), 600)
        ));
    }
    let reasons = reports.iter().filter_map(|it| {
        Some(format!(
            "{} is {}: {}",
            it.name,
            it.status().name(),
            it.reason()?
        ))
    });
    notes.extend(first_few(reasons, "systems that are not ok"));

    let mut warned: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (report, forecast) in forecasts() {
        for warning in &forecast.warnings {
            warned
                .entry(warning.clone())
                .or_default()
                .push(&report.name);
        }
    }
    let mut warned: Vec<_> = warned.into_iter().collect();
    warned.sort_by_key(|(_, names)| std::cmp::Reverse(names.len()));
    let warnings = warned.iter().map(|(warning, names)| match names[..] {
        [name] => format!("warning: {name}: {warning}"),
        _ => format!("warning, for {} systems: {warning}", names.len()),
    });
    notes.extend(first_few(warnings, "warnings"));
    notes
}

fn first_few(mut notes: impl Iterator<Item = String>, kind: &str) -> Vec<String> {
    let mut shown: Vec<_> = notes.by_ref().take(MOST_NOTES).collect();
    let rest = notes.count();
    shown.extend((rest > 0).then(|| format!("More {kind}: {rest}; --output json has them all.")));
    shown
}
