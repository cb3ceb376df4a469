//! `loadcast forecast`: one pass, printed.

mod csv;
mod plot;
mod scenarios;
pub mod table;

use clap::ValueEnum;
use rayon::prelude::*;

use self::scenarios::Scenarios;
use super::pass::{Fitted, Input, unless_any_failed};
use super::{Failure, output, solve};
use crate::export::{Report, Reports, gauges};
use crate::forecast::{Basis, Change, Objective, WhatIf};
use crate::queueing::Method;
use crate::{input, pipeline};

const EXAMPLES: &str = "\
Examples:
  loadcast forecast --config loadcast.yaml
  loadcast forecast --config loadcast.yaml --users 500 --users browse=400,report=25
  loadcast forecast --config loadcast.yaml --load 2 --set db.servers=8
  loadcast forecast --config loadcast.yaml --load 1.5 --fail-on-breach
  loadcast forecast --load-test results.jtl --users 1000 --max-response-time 200ms

Exit codes: 0 done; 1 a source or a system failed; 2 bad usage or config; 3 a breach.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    scenarios: Scenarios,
    /// Change the model first: db.servers=8, db.demand=0.7x or browse.think_time=5s; may repeat
    #[arg(long, value_name = "CHANGE")]
    set: Vec<Change>,
    /// An objective for the mean response time, such as 200ms, in place of the config's
    #[arg(long, value_name = "DURATION", value_parser = input::parse_duration)]
    max_response_time: Option<f64>,
    /// The solver, in place of the config's; `loadcast solve --help` lists them
    #[arg(long, value_parser = solve::method)]
    method: Option<Method>,
    /// Exit with 3 when a scenario breaks the objective, or with none lies past the knee
    #[arg(long)]
    fail_on_breach: bool,
    /// How the result is printed
    #[arg(long, short, value_enum, default_value_t)]
    output: Format,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Table,
    Json,
    Csv,
    Prometheus,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let fitted = args.input.fit()?;
    let mut what_if = WhatIf {
        scenarios: args.scenarios.0.clone(),
        changes: args.set.clone(),
    };
    if let Format::Prometheus = args.output {
        // Two series may not have the same labels.
        let mut seen = std::collections::HashSet::new();
        what_if
            .scenarios
            .retain(|scenario| seen.insert(scenario.to_string()));
    }
    let bases: Vec<&Basis> = fitted
        .iter()
        .filter_map(|system| system.basis.as_ref().ok())
        .collect();
    what_if
        .check(&bases)
        .map_err(|refusal| Failure::Usage(refusal.0))?;
    let reports: Vec<Report> = fitted
        .par_iter()
        .map(|system| report(system, &what_if, args))
        .collect();
    // A question that no model can answer is the asker's mistake.
    if let Some((_, report)) = fitted
        .iter()
        .zip(&reports)
        .find(|(system, _)| system.basis.is_ok())
        && reports.iter().all(|report| report.forecast.is_err())
    {
        return Err(Failure::Usage(format!(
            "system `{}`: {}",
            report.name,
            report.reason().unwrap_or_default()
        )));
    }

    let printed = output::print(&match args.output {
        Format::Table => table::all(&reports),
        Format::Json => output::json(&Reports { systems: &reports })?,
        Format::Csv => csv::all(&reports)?,
        Format::Prometheus => gauges::render(&reports.iter().collect::<Vec<&Report>>()),
    });
    unless_any_failed(reports.iter().filter_map(|report| {
        Some((
            report.name.as_str(),
            report.forecast.as_ref().err()?.as_str(),
        ))
    }))?;
    if args.fail_on_breach {
        unless_breached(&reports)?;
    }
    printed
}

fn report(system: &Fitted, what_if: &WhatIf, args: &Args) -> Report {
    let forecast = system
        .basis
        .as_ref()
        .map_err(String::clone)
        .and_then(|basis| {
            let mut question = what_if.question(&system.question, basis);
            question.method = args.method.unwrap_or(question.method);
            if args.max_response_time.is_some() {
                question.objective = Objective {
                    response_time: args.max_response_time,
                    percentile: None,
                    ..question.objective
                };
            }
            pipeline::answer(basis, &question)
        });
    Report::new(system.name.clone(), system.labels.clone(), forecast)
}

fn unless_breached(reports: &[Report]) -> Result<(), Failure> {
    let mut breaches = Vec::new();
    for report in reports {
        let outcomes = report
            .forecast
            .iter()
            .flat_map(|forecast| &forecast.forecasts);
        breaches.extend(
            outcomes
                .filter(|outcome| !outcome.meets_objective)
                .map(|outcome| format!("{} at {}", report.name, outcome.scenario)),
        );
    }
    if breaches.is_empty() {
        return Ok(());
    }
    Err(Failure::Breach(format!(
        "the objective is broken by {}",
        input::excerpt(&breaches.join(", "), 500)
    )))
}
