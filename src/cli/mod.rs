//! Arguments, tables and plots: one file per command.

mod backtest;
mod check;
mod completions;
mod demo;
mod failure;
mod forecast;
mod init;
mod load_test;
mod logging;
mod output;
mod pass;
mod run;
mod schema;
mod solve;
mod startup;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  loadcast demo
  loadcast forecast --prometheus http://localhost:9090
  loadcast init --prometheus http://localhost:9090 > loadcast.yaml
  loadcast forecast --config loadcast.yaml --load 2
  loadcast forecast --load-test results.jtl --users 1000
  loadcast run --config loadcast.yaml";

/// Capacity forecasts from the metrics you already have: how many users the system can take,
/// what gives out first, when, and what to add.
#[derive(Parser)]
#[command(name = "loadcast", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Watch a built-in service, forecast it, and check the forecast; needs nothing else
    Demo(demo::Args),
    /// Print how many users each system can take, and the scenarios
    Forecast(forecast::Args),
    /// Fit on the lighter load, predict the heavier, and print the errors
    Backtest(backtest::Args),
    /// Run the daemon: gauges, a JSON API and a what-if page
    Run(run::Args),
    /// Solve a queueing model from a file
    Solve(solve::Args),
    /// Find known exporters on a Prometheus and print a config for them
    Init(init::Args),
    /// Validate a config, and with --online try its queries
    Check(check::Args),
    /// Print the config's JSON Schema, for editors
    Schema,
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    logging::start(&cli.logging);
    let outcome: Result<(), Failure> = match cli.command {
        Command::Demo(args) => demo::run(&args),
        Command::Forecast(args) => forecast::run(&args),
        Command::Backtest(args) => backtest::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Schema => schema::run(),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    };
    let (code, message) = match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(Failure::Runtime(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
        Err(Failure::Breach(message)) => (3, message),
    };
    output::note(&format!("error: {message}"));
    ExitCode::from(code)
}
