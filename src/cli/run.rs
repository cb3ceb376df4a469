//! `loadcast run`: the daemon.

use std::path::PathBuf;

use super::failure::Failure;
use super::startup::{block_on, load_config};
use crate::config::listen_address;
use crate::daemon::{self, Options, Shard};

const EXAMPLES: &str = "\
Examples:
  loadcast run --config loadcast.yaml
  loadcast run --config loadcast.yaml --listen :21937 --state-dir /var/lib/loadcast
  loadcast run --config fleet.yaml --shard 0/3

SIGHUP reloads the config, and SIGTERM stops the daemon.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    /// The host and port to serve on, in place of the config's
    #[arg(long, value_name = "ADDRESS", value_parser = listen_address)]
    listen: Option<String>,
    /// The folder in which models and scraped samples survive a restart, in place of the config's
    #[arg(long, value_name = "FOLDER")]
    state_dir: Option<PathBuf>,
    /// Take only this share of the systems: replica I of N, counting from 0
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// TLS and basic auth for our own server, in Prometheus's web config format
    #[arg(
        long = "web.config.file",
        alias = "web-config",
        alias = "web-config-file",
        value_name = "FILE"
    )]
    web_config_file: Option<PathBuf>,
    /// Let POST /-/reload reload the config
    #[arg(long = "web.enable-lifecycle", alias = "enable-reload")]
    enable_lifecycle: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let config = load_config(&args.config)?;
    let options = Options {
        config_file: Some(args.config.clone()),
        listen: args.listen.clone(),
        state_dir: args.state_dir.clone(),
        shard: args.shard.unwrap_or_default(),
        web_config_file: args.web_config_file.clone(),
        reload_by_http: args.enable_lifecycle,
    };
    block_on(async { Ok(daemon::run(config, options).await?) })
}

impl From<daemon::Error> for Failure {
    fn from(error: daemon::Error) -> Self {
        match error {
            daemon::Error::Config(message) => Self::Usage(message),
            daemon::Error::Environment(message) => Self::Runtime(message),
        }
    }
}
