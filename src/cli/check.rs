//! `loadcast check`: validates a config, and with `--online` tries its queries.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;

use super::failure::Failure;
use super::output::{self, Format};
use super::startup::{block_on, load_config};
use crate::config::{Config, Source, promql};
use crate::input::{excerpt, parse_time};
use crate::source::{Inspection, SignalReport, Sources};
use crate::units;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  loadcast check --config loadcast.yaml
  loadcast check --config loadcast.yaml --online")]
pub struct Args {
    /// The config file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    /// Also run each query, show what came back, and name likely mistakes
    #[arg(long)]
    online: bool,
    /// End the window at this RFC 3339 or Unix time instead of now
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "online")]
    at: Option<f64>,
    /// How the result is printed
    #[arg(long, short, value_enum, default_value_t)]
    output: Format,
}

type Servers = BTreeMap<String, Option<String>>;

#[derive(Serialize)]
struct Report {
    ok: bool,
    warnings: Vec<String>,
    /// What each Prometheus source turned out to be, or null. Empty without `--online`.
    servers: Servers,
    /// Empty without `--online`.
    systems: Vec<Inspection>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let config = load_config(&args.config)?;
    let (servers, systems) = match args.online {
        true => block_on(inspect(&config, args.at))?,
        false => Default::default(),
    };
    let failure = systems.iter().find_map(|system| {
        let fault = system.fault()?;
        Some(output::printable(&format!(
            "system `{}`: {fault}",
            system.name
        )))
    });
    let report = Report {
        ok: failure.is_none(),
        warnings: match args.online {
            true => Vec::new(),
            false => doubts(&config),
        },
        servers,
        systems,
    };
    output::print(&match args.output {
        Format::Table => text(args, &config, &report),
        Format::Json => output::json(&report)?,
        Format::Csv => csv(&report)?,
    })?;
    failure.map_or(Ok(()), |fault| Err(Failure::Runtime(fault)))
}

async fn inspect(config: &Config, at: Option<f64>) -> Result<(Servers, Vec<Inspection>), Failure> {
    let sources = Sources::new(config);
    let mut inspections = Vec::new();
    for system in &config.systems {
        inspections.push(sources.reader(system).inspect(at).await);
    }
    Ok((sources.identify().await, inspections))
}

/// What may yet work: a file that appears later, or a query in a server's own dialect.
fn doubts(config: &Config) -> Vec<String> {
    let mut doubts = Vec::new();
    for system in &config.systems {
        match &config.sources[&system.source] {
            Source::Csv(files) => {
                for path in files.paths.iter().filter(|path| !path.exists()) {
                    let path = path.display();
                    doubts.push(format!("system `{}`: there is no file {path}", system.name));
                }
            }
            Source::Prometheus(_) => doubts.extend(system.queries().filter_map(|query| {
                let error = promql::parse(&query.filled(60.0, 60.0)).err()?;
                let (name, owner, measure) = (&system.name, &query.owner, query.measure);
                Some(format!("system `{name}`: {owner}: {measure}: {error}"))
            })),
            _ => {}
        }
    }
    doubts
}

fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 || noun == "series" {
        ""
    } else {
        "s"
    };
    format!("{} {noun}{plural}", units::count(count as f64))
}

fn text(args: &Args, config: &Config, report: &Report) -> String {
    let mut lines = vec![format!(
        "{} is valid: {}, {}.",
        args.config.display(),
        counted(config.sources.len(), "source"),
        counted(config.systems.len(), "system")
    )];
    lines.extend(
        report
            .warnings
            .iter()
            .map(|text| format!("warning: {text}")),
    );
    lines.extend(report.servers.iter().map(|(source, server)| match server {
        Some(server) => format!("Source `{source}` is {server}."),
        None => format!("Source `{source}` does not say which server it is."),
    }));
    for system in &report.systems {
        lines.push(String::new());
        lines.push(match system.systems {
            0 | 1 => system.name.clone(),
            count => format!("{} ({})", system.name, counted(count, "system")),
        });
        for signal in &system.signals {
            let (owner, name) = (&signal.owner, &signal.signal);
            lines.push(format!("  {owner}, {name}: {}", outcome(signal)));
            lines.push(format!("    {}", excerpt(&signal.query, 2000)));
            lines.extend(signal.error.iter().map(|text| format!("    error: {text}")));
            lines.extend(signal.hints.iter().map(|text| format!("    hint: {text}")));
        }
        lines.extend(
            system
                .warnings
                .iter()
                .map(|text| format!("  warning: {text}")),
        );
        lines.extend(system.errors.iter().map(|text| format!("  error: {text}")));
    }
    let printable = lines.iter().map(|line| output::printable(line) + "\n");
    printable.collect()
}

fn outcome(signal: &SignalReport) -> String {
    match signal.min.zip(signal.max) {
        Some((min, max)) => format!(
            "{} in {}, from {} to {}",
            counted(signal.points, "point"),
            counted(signal.series, "series"),
            units::number(min),
            units::number(max)
        ),
        None if signal.error.is_some() => "refused".to_owned(),
        None if signal.signal == "errors" => "0 points, so no request failed".to_owned(),
        None if signal.optional => "0 points; it is optional, and goes unused".to_owned(),
        None => "0 points: no data".to_owned(),
    }
}

fn csv(report: &Report) -> Result<String, Failure> {
    const HEADER: [&str; 9] = [
        "system", "owner", "signal", "query", "series", "points", "min", "max", "problems",
    ];
    let problem = |system: &str, text: &String| {
        let mut row = vec![String::new(); HEADER.len()];
        (row[0], row[HEADER.len() - 1]) = (system.to_owned(), text.clone());
        row
    };
    let mut rows: Vec<_> = report
        .warnings
        .iter()
        .map(|text| problem("", text))
        .collect();
    for system in &report.systems {
        rows.extend(system.signals.iter().map(|signal| {
            let problems: Vec<_> = signal.error.iter().chain(&signal.hints).cloned().collect();
            vec![
                system.name.clone(),
                signal.owner.clone(),
                signal.signal.clone(),
                signal.query.clone(),
                signal.series.to_string(),
                signal.points.to_string(),
                output::cell(signal.min),
                output::cell(signal.max),
                problems.join(". "),
            ]
        }));
        let problems = system.errors.iter().chain(&system.warnings);
        rows.extend(problems.map(|text| problem(&system.name, text)));
    }
    output::csv(&HEADER, &rows)
}
