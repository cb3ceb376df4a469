//! `loadcast demo`: the whole pipeline on a built-in service, checked against that service.

use serde::Serialize;

use super::failure::Failure;
use super::forecast;
use super::output::{self, Format, cell, note, or_dash};
use super::startup::block_on;
use crate::config::listen_address;
use crate::daemon;
use crate::demo::{self, Demo, Figures};
use crate::export::{Report, Reports};
use crate::units::{duration, number};

const EXAMPLES: &str = "\
Examples:
  loadcast demo
  loadcast demo --serve    # then open http://127.0.0.1:21937";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Keep the service, its users and a daemon running, with gauges and the what-if page
    #[arg(long)]
    serve: bool,
    /// The host and port that --serve listens on
    #[arg(long, value_name = "ADDRESS", value_parser = listen_address, requires = "serve")]
    listen: Option<String>,
    /// How the result is printed
    #[arg(long, short, value_enum, default_value_t)]
    output: Format,
}

#[derive(Serialize)]
struct Check {
    users: u32,
    predicted: Figures,
    measured: Figures,
}

fn failed(error: demo::Error) -> Failure {
    Failure::Runtime(format!("the demo stopped: {error}"))
}

pub fn run(args: &Args) -> Result<(), Failure> {
    block_on(async {
        let mut demo = Demo::start().await.map_err(failed)?;
        if !args.serve {
            return show(&mut demo, args.output).await;
        }
        let mut config = demo.config.clone();
        config.listen = args.listen.clone().unwrap_or(config.listen);
        let page = format!(
            "Still running: open http://{} or its /metrics. Ctrl-C stops it.",
            config.listen
        );
        let drive = async {
            show(&mut demo, args.output).await?;
            note(&page);
            demo.keep_busy().await.map_err(failed)
        };
        tokio::select! {
            served = daemon::run(config, daemon::Options::default()) => Ok(served?),
            driven = drive => driven,
        }
    })
}

async fn show(demo: &mut Demo, format: Format) -> Result<(), Failure> {
    note(
        "Started a small service with two pools. Watching its /metrics at light load; all this takes 40 seconds.",
    );
    let report = demo
        .forecast(|users| note(&format!("  watching {users} users")))
        .await
        .map_err(failed)?;
    if format == Format::Table {
        output::print(&format!("\n{}\n", forecast::table::one(&report)))?;
    }
    note("Now applying those loads, to see whether the forecast was right.");
    let mut checks = Vec::new();
    for outcome in report
        .forecast
        .iter()
        .flat_map(|forecast| &forecast.forecasts)
    {
        let users = outcome.users.unwrap_or(0.0) as u32;
        note(&format!("  measuring {users} users"));
        checks.push(Check {
            users,
            predicted: Figures {
                throughput: outcome.throughput,
                response_time: outcome.response_time,
            },
            measured: demo.measure(users).await.map_err(failed)?,
        });
    }
    output::print(&match format {
        Format::Table => format!("\n{}", table(&checks)),
        Format::Json => json(report, &checks)?,
        Format::Csv => csv(&checks)?,
    })
}

fn json(report: Report, checks: &[Check]) -> Result<String, Failure> {
    output::json(&serde_json::json!({"forecast": Reports { systems: &[report] }, "checks": checks}))
}

fn csv(checks: &[Check]) -> Result<String, Failure> {
    let row = |Check {
                   users,
                   predicted,
                   measured,
               }: &Check| {
        let figures = [
            Some(f64::from(*users)),
            Some(predicted.throughput),
            Some(measured.throughput),
            predicted.response_time,
            measured.response_time,
        ];
        figures.map(cell).to_vec()
    };
    let header = [
        "users",
        "predicted_throughput",
        "measured_throughput",
        "predicted_response_time",
        "measured_response_time",
    ];
    output::csv(
        &header,
        &checks.iter().map(row).collect::<Vec<Vec<String>>>(),
    )
}

fn table(checks: &[Check]) -> String {
    let beside = |predicted: Option<f64>, measured: Option<f64>, write: fn(f64) -> String| {
        let miss = predicted
            .zip(measured.filter(|&measured| measured > 0.0))
            .map(|(predicted, measured)| 100.0 * (predicted / measured - 1.0));
        vec![
            or_dash(predicted, write),
            or_dash(measured, write),
            miss.map_or_else(String::new, |miss| format!("{miss:+.1} %")),
        ]
    };
    let row = |Check {
                   users,
                   predicted,
                   measured,
               }: &Check| {
        let throughput = beside(
            Some(predicted.throughput),
            Some(measured.throughput),
            number,
        );
        [
            vec![users.to_string()],
            throughput,
            beside(predicted.response_time, measured.response_time, duration),
        ]
        .concat()
    };
    let header = [
        "users",
        "predicted requests/s",
        "measured",
        "error",
        "predicted response time",
        "measured",
        "error",
    ];
    output::table(
        &header,
        &checks.iter().map(row).collect::<Vec<Vec<String>>>(),
        0,
    )
}
