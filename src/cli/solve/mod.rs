//! `loadcast solve`: the steady state of a model file.

mod answer;
mod compare;
mod csv;
mod json;
mod report;
mod table;
mod users;

use std::path::PathBuf;

use self::answer::{Answer, Layout};
use self::compare::Comparison;
use self::report::Report;
use self::users::{Users, users_of};
use super::Failure;
use super::output::Format;
use crate::model_file::{self, Model};
use crate::queueing::{self, Load, Method, Network, Solution};
use crate::units;

const EXAMPLES: &str = "\
A model file:
  classes:
    - {name: browse, users: 200, think_time: 5s}
  stations:
    - {name: web, demand: 20ms, servers: 8}
    - {name: db, demand: 15ms}

Examples:
  loadcast solve shop.yaml
  loadcast solve shop.yaml --users 1..500 --output csv
  loadcast solve shop.yaml --users browse=400,report=25
  loadcast solve shop.yaml --compare";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A model in YAML or JSON, or a file of "queueing formalisms"
    model: PathBuf,
    #[arg(long, value_name = "METHOD", default_value_t, value_parser = method)]
    #[arg(help = "How to solve it; `auto` picks the most accurate method that is quick")]
    #[arg(long_help = method_help())]
    method: Method,
    /// Users in place of the file's: 500, a range such as 1..300, or browse=400,report=25.
    /// A total is split among several classes by the file's mix
    #[arg(long, allow_hyphen_values = true)]
    users: Option<Users>,
    /// Set every method that applies (or only --method) beside the exact one, with its time and
    /// its errors
    #[arg(long)]
    compare: bool,
    /// How the result is printed
    #[arg(long, short, value_enum, default_value_t)]
    output: Format,
}

pub fn method(name: &str) -> Result<Method, String> {
    name.parse().map_err(|error| match error {
        queueing::Error::Invalid { reason, .. } => reason,
        other => other.to_string(),
    })
}

fn method_help() -> String {
    let names: Vec<_> = Method::ALL[1..]
        .iter()
        .map(|method| method.name())
        .collect();
    format!(
        "How to solve it. `auto` picks the most accurate method that is quick; the others are {}",
        names.join(", ")
    )
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let models =
        model_file::read(&args.model).map_err(|error| Failure::Usage(error.to_string()))?;
    let layout = match args.users {
        _ if args.compare => Layout::Comparison,
        Some(Users::Range(_)) => Layout::Range,
        _ => Layout::Full,
    };
    let mut report = Report::new(args.output, layout, &models);
    for model in &models {
        Job { args, model }.run(&mut report)?;
    }
    report.finish()
}

/// The command, for one of the file's models.
struct Job<'a> {
    args: &'a Args,
    model: &'a Model,
}

impl<'a> Job<'a> {
    fn run(&self, report: &mut Report<'a>) -> Result<(), Failure> {
        let Args {
            method,
            users,
            compare,
            ..
        } = self.args;
        let network = &self.model.network;
        let Some(users) = users else {
            return self.solve(network, report);
        };
        let populations = users
            .populations(network)
            .map_err(|why| self.refusal(why))?;
        let one_class = users_of(network).iter().flatten().count() == 1;
        if let (Users::Range(range), true, false) = (users, one_class, compare) {
            let solutions = queueing::solve_range(network, *method, range.clone());
            let solutions = solutions.map_err(|why| self.refusal(why))?;
            for (users, solution) in populations.zip(solutions) {
                let solution = solution.map_err(|why| self.refusal(why))?;
                report.add(self.answer(users, solution, None)?)?;
            }
            return Ok(());
        }
        let mut network = network.clone();
        for population in populations {
            for (class, count) in network.classes.iter_mut().zip(population) {
                if let (Load::Closed { users, .. }, Some(count)) = (&mut class.load, count) {
                    *users = count;
                }
            }
            self.solve(&network, report)?;
        }
        Ok(())
    }

    fn solve(&self, network: &Network, report: &mut Report<'a>) -> Result<(), Failure> {
        let method = self.args.method;
        if !self.args.compare {
            let solution = queueing::solve(network, method).map_err(|why| self.refusal(why))?;
            return report.add(self.answer(users_of(network), solution, None)?);
        }
        for (solution, comparison) in
            compare::run(network, method).map_err(|why| self.refusal(why))?
        {
            report.add(self.answer(users_of(network), solution, Some(comparison))?)?;
        }
        Ok(())
    }

    /// Refuses a solution that is no steady state.
    fn answer(
        &self,
        users: Vec<Option<u32>>,
        solution: Solution,
        comparison: Option<Comparison>,
    ) -> Result<Answer<'a>, Failure> {
        let mut stations = self.model.network.stations.iter().zip(&solution.stations);
        if let Some((station, found)) = stations.find(|(_, found)| found.overloaded) {
            return Err(self.refusal(format!(
                "station `{}` is overloaded: its utilization would be {}, so its queue grows \
                 without end and there is no steady state; lower `arrival_rate`, or give the \
                 station more `servers` or less `demand`",
                station.name,
                units::percent(found.utilization.unwrap_or(1.0)),
            )));
        }
        Ok(Answer {
            model: self.model,
            users,
            solution,
            comparison,
        })
    }

    fn refusal(&self, reason: impl std::fmt::Display) -> Failure {
        let path = self.args.model.display();
        Failure::Usage(match self.model.id {
            Some(id) => format!("{path}: model {id}: {reason}"),
            None => format!("{path}: {reason}"),
        })
    }
}
