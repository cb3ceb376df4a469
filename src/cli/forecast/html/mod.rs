//! `--output html`: one report that needs no network and runs no script.

mod chart;

use self::chart::{Band, Chart};
use super::baseline;
use super::grids::{self, Grid};
use crate::export::Report;
use crate::forecast::Forecast;
use crate::forecast::report::{CurvePoint, Measurement};
use crate::units::{count, duration, number};

const STYLE: &str = include_str!("style.css");

/// `earlier` holds, for each report, the forecast that it was compared with.
pub fn all(reports: &[Report], earlier: &[Option<&Forecast>]) -> String {
    let title = match reports {
        [only] => escaped(&only.name),
        _ => format!("{} systems", reports.len()),
    };
    let sections: String = reports
        .iter()
        .zip(earlier)
        .map(|(report, earlier)| section(report, *earlier))
        .collect();
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{title} · loadcast</title>
<style>{STYLE}</style>
</head>
<body>
<main>
<h1>Capacity forecast</h1>
{sections}</main>
<footer>Brackets and bands hold 90 % intervals. Made by loadcast {}.</footer>
</body>
</html>
"#,
        env!("CARGO_PKG_VERSION")
    )
}

fn section(report: &Report, earlier: Option<&Forecast>) -> String {
    let status = report.status().name();
    let mut html = format!(
        "<section>\n<h2>{} <span class=\"status {status}\">{status}</span></h2>\n",
        escaped(&report.name)
    );
    let Ok(forecast) = &report.forecast else {
        let reason = format!(
            "There is no forecast: {}",
            report.reason().unwrap_or_default()
        );
        return html + &paragraph("reason", &reason) + "</section>\n";
    };
    html += &paragraph("summary", &forecast.summary);
    if let Some(reason) = report.reason() {
        html += &paragraph("reason", &format!("Do not rely on this: {reason}."));
    }
    html.extend(baseline::in_words(forecast).map(|words| paragraph("baseline", &words)));
    html += &charts(forecast, earlier);
    html += &table("Scenarios", &grids::scenarios(forecast));
    html += &table("Levels, as they were read", &grids::levels(forecast));
    html += &table("Resources", &grids::resources(forecast));
    html.extend(
        report
            .warnings()
            .iter()
            .map(|warning| paragraph("warning", &format!("Warning: {warning}"))),
    );
    html + "</section>\n"
}

fn charts(forecast: &Forecast, earlier: Option<&Forecast>) -> String {
    if forecast.curve.is_empty() {
        return String::new();
    }
    let (unit, write_load, limit): (_, fn(f64) -> String, _) = match forecast.today.users {
        Some(_) => ("users", count, forecast.capacity.max_users.map(f64::from)),
        None => (
            "arrivals a second",
            number,
            forecast.capacity.safe_throughput,
        ),
    };
    let chart = |title,
                 write,
                 band: fn(&CurvePoint) -> Option<Band>,
                 seen: fn(&Measurement) -> Option<f64>| {
        let points = |run: &Forecast| {
            run.measured
                .iter()
                .filter_map(|level| Some((level.load(), seen(level)?)))
                .collect()
        };
        let chart = Chart {
            title,
            unit,
            write_load,
            write,
            curve: forecast.curve.iter().filter_map(band).collect(),
            measured: points(forecast),
            baseline: earlier.map(points).unwrap_or_default(),
            limit,
        };
        chart.figure()
    };
    let throughput = chart(
        "Requests a second",
        number,
        |point| {
            Band::new(
                point.load,
                Some(point.throughput),
                point.throughput_low,
                point.throughput_high,
            )
        },
        |level| Some(level.throughput),
    );
    let response_time = chart(
        "Mean response time",
        duration,
        |point| {
            Band::new(
                point.load,
                point.response_time,
                point.response_time_low,
                point.response_time_high,
            )
        },
        |level| level.response_time,
    );
    let key = |class: &str, name: &str, is_shown: bool| match is_shown {
        true => format!("<li class=\"{class}\">{name}</li>"),
        false => String::new(),
    };
    let keys = [
        key("measured", "measured", true),
        key("earlier", "baseline", earlier.is_some()),
        key("curve", "forecast", true),
        key("band", "90 % interval", true),
        key("limit", "limit", limit.is_some()),
    ];
    format!(
        "<div class=\"charts\">\n{throughput}{response_time}</div>\n<ul class=\"legend\">{}</ul>\n",
        keys.concat()
    )
}

fn table(caption: &str, grid: &Grid) -> String {
    if grid.rows.is_empty() {
        return String::new();
    }
    let head: String = grid
        .header
        .iter()
        .map(|name| format!("<th scope=\"col\">{}</th>", escaped(name)))
        .collect();
    let row = |row: &Vec<String>| {
        let cells: String = row
            .iter()
            .map(|cell| format!("<td>{}</td>", escaped(cell)))
            .collect();
        format!("<tr>{cells}</tr>\n")
    };
    let rows: String = grid.rows.iter().map(row).collect();
    format!(
        "<div class=\"table\"><table>\n<caption>{caption}</caption>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table></div>\n"
    )
}

fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escaped(text))
}

/// Names and messages hold whatever a file's labels do, and stay text.
fn escaped(text: &str) -> String {
    let text = crate::cli::output::printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
