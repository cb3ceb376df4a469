//! `loadcast forecast`: one pass, printed.

mod baseline;
mod csv;
mod fleet;
mod grids;
mod html;
mod plot;
mod scenarios;
pub mod table;

use std::path::PathBuf;

use clap::ValueEnum;
use rayon::prelude::*;

use self::scenarios::Scenarios;
use super::failure::Failure;
use super::pass::{Fitted, Input, unless_any_failed};
use super::{output, solve};
use crate::export::{Report, Reports, gauges};
use crate::forecast::{Analysis, Change, Forecast, Objective, WhatIf};
use crate::queueing::Method;
use crate::{input, pipeline};

const EXAMPLES: &str = "\
Examples:
  loadcast forecast --prometheus http://localhost:9090
  loadcast forecast --config loadcast.yaml
  loadcast forecast --config loadcast.yaml --users 500 --users browse=400,report=25
  loadcast forecast --config loadcast.yaml --load 2 --set db.servers=8
  loadcast forecast --config loadcast.yaml --load 1.5 --fail-on-breach
  loadcast forecast --load-test results.jtl --users 1000 --max-response-time 200ms
  loadcast forecast --load-test results.jtl --output html > report.html
  loadcast forecast --load-test new.jtl --baseline old.jtl --fail-if-worse 10%

Exit codes: 0 done; 1 a source or a system failed; 2 bad usage or config; 3 a breach, or a
run that is worse than its baseline.";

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
    /// An earlier run of the load test, to compare it with
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "load_test")]
    baseline: Vec<PathBuf>,
    /// Exit with 3 when capacity or response time is surely worse than the baseline's by more than
    /// this share, such as 10%
    #[arg(long, value_name = "SHARE", value_parser = baseline::share, requires = "baseline")]
    fail_if_worse: Option<f64>,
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
    Html,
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
    let analyses: Vec<&Analysis> = fitted
        .iter()
        .filter_map(|system| system.analysis.as_deref().ok())
        .collect();
    what_if
        .check(&analyses)
        .map_err(|refusal| Failure::Usage(refusal.0))?;
    let earlier = match args.baseline.is_empty() {
        true => Vec::new(),
        false => args.input.fit_load_test(&args.baseline)?,
    };
    let report = |system: &Fitted, forecast| {
        Report::new(system.name.clone(), system.labels.clone(), forecast)
    };
    let earlier = earlier.par_iter();
    let earlier: Vec<Report> = earlier
        .map(|system| report(system, forecast(system, &WhatIf::default(), args)))
        .collect();
    let count = fitted.len();
    let twin = |labels: &_| baseline::twin(&earlier, labels, count);
    let compared = |system: Fitted| match forecast(&system, &what_if, args) {
        Ok(forecast) if !earlier.is_empty() => {
            report(&system, baseline::compared(forecast, twin(&system.labels)))
        }
        forecast => report(&system, forecast),
    };
    let first_fitted = fitted.iter().position(|system| system.analysis.is_ok());
    // Each model makes room for its report.
    let reports: Vec<Report> = fitted.into_par_iter().map(compared).collect();
    // A question that no model can answer is the asker's mistake.
    if let Some(report) = first_fitted.map(|index| &reports[index])
        && reports.iter().all(|report| report.forecast.is_err())
    {
        return Err(Failure::Usage(format!(
            "system `{}`: {}",
            report.name,
            report.reason().unwrap_or_default()
        )));
    }

    let printed = match args.output {
        Format::Table => output::print(&table::all(&reports)),
        Format::Json => output::print_json(&Reports { systems: &reports }),
        Format::Csv => output::print(&csv::all(&reports)?),
        Format::Prometheus => output::print(&gauges::render(&Vec::from_iter(&reports))),
        Format::Html => {
            let earlier = reports
                .iter()
                .map(|it| twin(&it.labels)?.forecast.as_deref().ok());
            output::print(&html::all(
                &reports,
                &earlier.collect::<Vec<Option<&Forecast>>>(),
            ))
        }
    };
    unless_any_failed(reports.iter().filter_map(|report| {
        Some((
            report.name.as_str(),
            report.forecast.as_ref().err()?.as_str(),
        ))
    }))?;
    if args.fail_on_breach {
        unless_breached(&reports)?;
    }
    if let Some(share) = args.fail_if_worse {
        baseline::unless_worse(&reports, share)?;
    }
    printed
}

fn forecast(system: &Fitted, what_if: &WhatIf, args: &Args) -> Result<Forecast, String> {
    let analysis = system.analysis.as_ref().map_err(String::clone)?;
    let mut question = what_if.question(&system.question, analysis);
    question.method = args.method.unwrap_or(question.method);
    if args.max_response_time.is_some() {
        question.objective = Objective {
            response_time: args.max_response_time,
            percentile: None,
            ..question.objective
        };
    }
    let forecast = pipeline::answer(analysis, &question)?;
    Ok(match &system.test {
        Some(test) => forecast.with_levels_of(test),
        None => forecast,
    })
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
