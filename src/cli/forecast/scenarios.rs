//! The scenario flags, kept in the order in which they were given.

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::forecast::{Refusal, Scenario};

pub struct Scenarios(pub Vec<Scenario>);

struct Flag {
    name: &'static str,
    value: &'static str,
    help: &'static str,
    parse: fn(&str) -> Result<Scenario, Refusal>,
}

const FLAGS: [Flag; 3] = [
    Flag {
        name: "users",
        value: "USERS",
        help: "Forecast for 500 users at today's mix, or for browse=400,report=25",
        parse: Scenario::users,
    },
    Flag {
        name: "load",
        value: "FACTOR",
        help: "Forecast for a multiple of today's load",
        parse: Scenario::load,
    },
    Flag {
        name: "rate",
        value: "RATE",
        help: "Forecast for so many arrivals a second",
        parse: Scenario::rate,
    },
];

impl clap::FromArgMatches for Scenarios {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given: Vec<(usize, &Scenario)> = Vec::new();
        for flag in FLAGS {
            let places = matches.indices_of(flag.name).into_iter().flatten();
            given.extend(places.zip(matches.get_many(flag.name).into_iter().flatten()));
        }
        given.sort_by_key(|&(place, _)| place);
        Ok(Self(
            given
                .into_iter()
                .map(|(_, scenario)| scenario.clone())
                .collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|scenarios| *self = scenarios)
    }
}

impl clap::Args for Scenarios {
    fn augment_args(command: Command) -> Command {
        command.args(FLAGS.map(|flag| {
            Arg::new(flag.name)
                .long(flag.name)
                .value_name(flag.value)
                .help(flag.help)
                .help_heading("Scenarios (each may repeat; they replace the config's)")
                .value_parser(flag.parse)
                .allow_negative_numbers(true)
                .action(ArgAction::Append)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
