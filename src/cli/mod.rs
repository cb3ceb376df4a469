//! Arguments, tables and plots: one file per command.

mod backtest;
mod check;
mod completions;
mod demo;
mod forecast;
mod init;
mod load_test;
mod logging;
mod output;
mod pass;
mod run;
mod schema;
mod solve;

use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::config::Config;

const EXAMPLES: &str = "\
Examples:
  loadcast demo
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

/// Why a command did not finish. Each kind has its own exit code.
#[derive(Debug)]
enum Failure {
    /// A source or a system failed: exit 1.
    Runtime(String),
    /// Bad usage, config or model: exit 2.
    Usage(String),
    /// A scenario breaks the objective, and the caller asked to hear of it: exit 3.
    Breach(String),
    /// The reader of our output went away, as `head` does: exit 0, silently.
    ClosedPipe,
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
        Command::Completions(args) => completions::run(&args),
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

fn load_config(path: &Path) -> Result<Config, Failure> {
    Config::load(path).map_err(|error| Failure::Usage(error.to_string()))
}

/// Drives `work` on a runtime of its own, so that commands without I/O do not pay for one.
fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Runtime(format!("cannot start worker threads: {error}")))?;
    let outcome = runtime.block_on(work);
    // A fit still under way on a blocking thread must not hold up the exit.
    runtime.shutdown_background();
    outcome
}
