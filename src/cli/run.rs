//! `loadcast run`: the daemon.

use std::path::PathBuf;

use super::pass::load_config;
use super::{Failure, block_on};
use crate::config::listen_address;
use crate::daemon;

const EXAMPLES: &str = "\
Examples:
  loadcast run --config loadcast.yaml
  loadcast run --config loadcast.yaml --listen :21937";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    /// The host and port to serve on, in place of the config's
    #[arg(long, value_name = "ADDRESS", value_parser = listen_address)]
    listen: Option<String>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let mut config = load_config(&args.config)?;
    config.listen = args.listen.clone().unwrap_or(config.listen);
    block_on(async {
        daemon::run(config)
            .await
            .map_err(|error| Failure::Runtime(error.to_string()))
    })
}
