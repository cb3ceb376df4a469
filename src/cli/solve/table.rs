//! Solutions for a person to read.

use super::answer::{Answer, Layout};
use crate::cli::output::{self, or_dash};
use crate::queueing::{ClassSolution, Service, Solution};
use crate::units;

/// With more classes than this, their times at each station are left to JSON and CSV.
const CLASS_COLUMNS: usize = 6;

const LEGEND: &str = "\
Γ_X, Γ_R, Γ_Q: the mean error in throughput, response time and queue length.
Λ_Q: the largest error in any class's queue at any station.
";

/// `answers` are of one model.
pub fn render(layout: Layout, answers: &[Answer]) -> String {
    let id = answers.first().and_then(|answer| answer.model.id);
    let title = id.map_or_else(String::new, |id| format!("Model {id}\n"));
    let body: String = match layout {
        Layout::Full => answers.iter().map(full).collect(),
        Layout::Range => range(answers),
        Layout::Comparison => {
            let populations = answers.chunk_by(|_, next| !next.is_reference());
            populations.map(comparison).collect::<String>() + LEGEND
        }
    };
    title + &body
}

fn full(answer: &Answer) -> String {
    let header = ["class", "users", "throughput", "response time"];
    let rows: Vec<_> = (0..answer.users.len())
        .map(|class| class_row(answer, class))
        .collect();
    let mut text = format!(
        "Method: {}\n\n{}\n{}",
        method(&answer.solution),
        output::table(&header, &rows, 1),
        stations(answer)
    );
    if let Some((name, utilization)) = busiest(answer) {
        text += &format!("\nBusiest station: {name}, at {}.\n", percent(utilization));
    }
    text
}

fn method(solution: &Solution) -> String {
    let bounded = solution.classes.iter().any(|class| class.bounds.is_some());
    let remark = match solution.method.name() {
        _ if !solution.converged => " (did not settle)",
        _ if bounded => " (a range)",
        _ if !solution.exact => " (approximate)",
        "exact" => "",
        _ => " (exact here)",
    };
    format!("{}{remark}", solution.method)
}

fn class_row(answer: &Answer, class: usize) -> Vec<String> {
    let [throughput, response_time] = figures(&answer.solution.classes[class]);
    vec![
        answer.model.network.classes[class].name.clone(),
        answer.users[class].map_or_else(|| "open".to_owned(), |users| units::count(users.into())),
        throughput,
        response_time,
    ]
}

/// Throughput and response time, as ranges where the method gives those.
fn figures(class: &ClassSolution) -> [String; 2] {
    let span = |low: String, high: String| {
        if low == high {
            low
        } else {
            format!("{low} to {high}")
        }
    };
    match class.bounds {
        None => [
            rate(class.throughput),
            or_dash(class.response_time, units::duration),
        ],
        Some(it) => [
            span(rate(it.throughput_low), rate(it.throughput_high)),
            span(
                units::duration(it.response_time_low),
                units::duration(it.response_time_high),
            ),
        ],
    }
}

fn stations(answer: &Answer) -> String {
    let network = &answer.model.network;
    let times: Vec<_> = match &network.classes[..] {
        [_] => vec!["time there".to_owned()],
        classes if classes.len() > CLASS_COLUMNS => Vec::new(),
        classes => classes
            .iter()
            .map(|class| format!("time: {}", class.name))
            .collect(),
    };
    let mut header = vec!["station", "servers", "utilization", "jobs present"];
    header.extend(times.iter().map(String::as_str));
    let stations = network.stations.iter().zip(&answer.solution.stations);
    let rows = stations.map(|(station, found)| {
        let servers = match (&station.service, station.service.largest_speedup()) {
            (_, None) => "delay".to_owned(),
            (Service::Servers(servers), _) => servers.to_string(),
            (_, Some(most)) => format!("up to {}", units::number(most)),
        };
        let mut row = vec![
            station.name.clone(),
            servers,
            or_dash(found.utilization, percent),
        ];
        row.push(or_dash(found.queue_length, units::number));
        let class_times = found.residence_times.iter().take(times.len());
        row.extend(class_times.map(|time| or_dash(*time, units::duration)));
        row
    });
    output::table(&header, &rows.collect::<Vec<_>>(), 1)
}

fn range(answers: &[Answer]) -> String {
    let header = [
        "class",
        "users",
        "throughput",
        "response time",
        "busiest",
        "utilization",
        "method",
    ];
    let mut rows = Vec::new();
    for answer in answers {
        let (name, utilization) = busiest(answer).unzip();
        for class in 0..answer.users.len() {
            let mut row = class_row(answer, class);
            row.push(or_dash(name, str::to_owned));
            row.extend([or_dash(utilization, percent), method(&answer.solution)]);
            rows.push(row);
        }
    }
    output::table(&header, &rows, 1)
}

/// `answers` are of one population, the reference first.
fn comparison(answers: &[Answer]) -> String {
    let reference = &answers[0];
    let users: u32 = reference.users.iter().flatten().sum();
    let mut title = match users {
        0 => "Errors".to_owned(),
        1 => "With 1 user, errors".to_owned(),
        _ => format!("With {} users, errors", units::count(users.into())),
    };
    title += &if reference.solution.exact {
        " against the exact solution:".to_owned()
    } else {
        let method = reference.solution.method;
        format!(" against `{method}`, itself approximate; no exact solution is within reach:")
    };
    let header = [
        "method",
        "throughput",
        "response time",
        "Γ_X",
        "Γ_R",
        "Γ_Q",
        "Λ_Q",
        "took",
    ];
    let rows = answers.iter().filter_map(|answer| {
        let (solution, comparison) = (&answer.solution, answer.comparison.as_ref()?);
        let remark = if solution.converged {
            ""
        } else {
            " (did not settle)"
        };
        let mut row = vec![format!("{}{remark}", solution.method)];
        row.extend(match &solution.classes[..] {
            [only] => figures(only),
            classes => overall(classes),
        });
        let error = |ratio: f64| format!("{:.2} %", 100.0 * ratio);
        row.extend(
            comparison
                .errors
                .in_order()
                .map(|ratio| or_dash(ratio, error)),
        );
        row.push(units::duration(comparison.seconds));
        Some(row)
    });
    format!(
        "{title}\n\n{}\n",
        output::table(&header, &rows.collect::<Vec<_>>(), 1)
    )
}

/// The throughput of all classes, and the response time of a request of any.
fn overall(classes: &[ClassSolution]) -> [String; 2] {
    let throughput: f64 = classes.iter().map(|class| class.throughput).sum();
    let present = classes
        .iter()
        .map(|class| Some(class.throughput * class.response_time?));
    let present = present.sum::<Option<f64>>().filter(|_| throughput > 0.0);
    [
        rate(throughput),
        or_dash(present.map(|jobs| jobs / throughput), units::duration),
    ]
}

fn busiest<'a>(answer: &'a Answer) -> Option<(&'a str, f64)> {
    let stations = answer
        .model
        .network
        .stations
        .iter()
        .zip(&answer.solution.stations);
    stations
        .filter_map(|(station, found)| Some((station.name.as_str(), found.utilization?)))
        .filter(|(_, utilization)| *utilization > 0.0)
        .reduce(|most, next| if next.1 > most.1 { next } else { most })
}

fn rate(throughput: f64) -> String {
    format!("{}/s", units::number(throughput))
}

fn percent(ratio: f64) -> String {
    format!("{:.1} %", 100.0 * ratio)
}
