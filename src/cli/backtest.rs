//! `loadcast backtest`: how well the lighter load predicts the heavier, beside a straight line.

use serde_json::{Value, json};

use super::failure::Failure;
use super::output::{self, Format, cell, or_dash, paragraph};
use super::pass::{Fitted, Input, unless_any_failed};
use crate::forecast::{Backtest, Figures};
use crate::units::{count, duration, number, percent};

const EXAMPLES: &str = "\
Examples:
  loadcast backtest --config loadcast.yaml
  loadcast backtest --config loadcast.yaml --system shop --at 2026-11-27T23:00:00Z
  loadcast backtest --load-test results.jtl";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// How the result is printed
    #[arg(long, short, value_enum, default_value_t)]
    output: Format,
}

/// One thing that is compared.
struct Figure {
    key: &'static str,
    title: &'static str,
    of: fn(&Figures) -> Option<f64>,
    write: fn(f64) -> String,
}

const FIGURES: [Figure; 3] = [
    Figure {
        key: "throughput",
        title: "requests/s",
        of: |figures| figures.throughput,
        write: number,
    },
    Figure {
        key: "response_time",
        title: "response time",
        of: |figures| figures.response_time,
        write: duration,
    },
    Figure {
        key: "utilization",
        title: "utilization",
        of: |figures| figures.utilization,
        write: percent,
    },
];

pub fn run(args: &Args) -> Result<(), Failure> {
    let fitted = args.input.fit()?;
    let tests: Vec<(&str, Result<&Backtest, String>)> = fitted
        .iter()
        .map(|system| (system.name.as_str(), backtest(system)))
        .collect();
    output::print(&match args.output {
        Format::Table => tests
            .iter()
            .map(|(name, test)| table(name, test))
            .collect::<Vec<String>>()
            .join("\n"),
        Format::Json => output::json(
            &json!({"systems": tests.iter().map(|(name, test)| document(name, test)).collect::<Vec<Value>>()}),
        )?,
        Format::Csv => {
            let rows: Vec<Vec<String>> = tests
                .iter()
                .filter_map(|(name, test)| Some(rows(name, test.as_ref().ok()?)))
                .flatten()
                .collect();
            output::csv(
                &[
                    "system",
                    "users",
                    "at_throughput",
                    "figure",
                    "measured",
                    "predicted",
                    "straight_line",
                ],
                &rows,
            )?
        }
    })?;
    unless_any_failed(
        tests
            .iter()
            .filter_map(|(name, test)| Some((*name, test.as_ref().err()?.as_str()))),
    )
}

fn backtest(system: &Fitted) -> Result<&Backtest, String> {
    let analysis = system.analysis.as_ref().map_err(String::clone)?;
    analysis
        .backtest
        .as_ref()
        .map_err(|reason| format!("there is no backtest: {reason}"))
}

fn document(name: &str, test: &Result<&Backtest, String>) -> Value {
    let Ok(test) = test else {
        return json!({"name": name, "status": "failed", "reason": test.as_ref().err()});
    };
    json!({
        "name": name,
        "status": if test.failure.is_some() { "degraded" } else { "ok" },
        "reason": test.failure,
        "error": test.error,
        "errors": test.errors,
        "straight_line_errors": test.straight_line_errors,
        "fitted_up_to": test.fitted_up_to,
        "levels": test.levels,
    })
}

fn rows(name: &str, test: &Backtest) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for level in &test.levels {
        for figure in FIGURES
            .iter()
            .filter(|figure| (figure.of)(&test.errors).is_some())
        {
            let values = [level.measured, level.predicted, level.straight_line]
                .map(|figures| cell((figure.of)(&figures)));
            rows.push(
                [
                    [
                        name.to_owned(),
                        cell(level.users),
                        cell(level.measured.throughput),
                        figure.key.to_owned(),
                    ]
                    .as_slice(),
                    &values,
                ]
                .concat(),
            );
        }
    }
    rows
}

fn table(name: &str, test: &Result<&Backtest, String>) -> String {
    let test = match test {
        Ok(test) => test,
        Err(reason) => return paragraph(&format!("{name}: failed; {reason}"), ""),
    };
    let verdict = if test.failure.is_some() {
        "fails"
    } else {
        "passes"
    };
    let mut text = paragraph(
        &format!(
            "{name}: fitted on loads of up to {} requests a second, the model is at most {} off at the heavier ones, by median error, and {verdict}.",
            number(test.fitted_up_to),
            percent(test.error),
        ),
        "",
    );
    for figure in FIGURES
        .iter()
        .filter(|figure| (figure.of)(&test.errors).is_some())
    {
        let written =
            |figures: &Figures, write: fn(f64) -> String| or_dash((figure.of)(figures), write);
        let mut rows = Vec::new();
        for level in &test.levels {
            let load = match level.users {
                Some(users) => format!("at {} users", count(users)),
                None => format!(
                    "at {} requests/s",
                    number(level.measured.throughput.unwrap_or(0.0))
                ),
            };
            let values = [level.measured, level.predicted, level.straight_line]
                .map(|figures| written(&figures, figure.write));
            rows.push([[load].as_slice(), &values].concat());
        }
        let error = |errors: &Figures| written(errors, |error| format!("{:.1} %", 100.0 * error));
        rows.push(vec![
            "median error".to_owned(),
            String::new(),
            error(&test.errors),
            error(&test.straight_line_errors),
        ]);
        text = text
            + "\n"
            + &output::table(
                &[figure.title, "measured", "loadcast", "straight line"],
                &rows,
                1,
            );
    }
    text
}
