//! The daemon: refreshes every system on its interval, and serves the results.
//!
//! The `supervisor` has one `refresh` task for each configured system, which posts to the `results`. From
//! that a snapshot is published, and the `routes` answer only from the snapshot, so no solver
//! holds up a scrape.

mod hash;
mod health;
mod refresh;
mod results;
mod routes;
mod server;
mod shard;
mod signals;
mod state;
mod supervisor;
mod web_config;

use std::path::PathBuf;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use self::results::Results;
use self::routes::Reload;
pub use self::shard::Shard;
use self::signals::{Signal, Signals};
use self::state::State;
use self::supervisor::Supervisor;
use self::web_config::WebConfig;
use crate::config::Config;
use crate::source::Sources;

/// What the command line adds to the config. None of it changes on a reload.
#[derive(Default)]
pub struct Options {
    /// The file that a reload reads.
    pub config_file: Option<PathBuf>,
    pub listen: Option<String>,
    pub state_dir: Option<PathBuf>,
    pub shard: Shard,
    /// TLS and basic auth, in Prometheus's format.
    pub web_config_file: Option<PathBuf>,
    /// Whether `POST /-/reload` works.
    pub reload_by_http: bool,
}

/// Why the daemon could not start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Config(String),
    #[error("{0}")]
    Environment(String),
}

/// Runs until the process is told to stop.
pub async fn run(config: Config, options: Options) -> Result<(), Error> {
    let mut signals = Signals::new()
        .map_err(|error| Error::Environment(format!("cannot listen for signals: {error}")))?;
    let web_config = watch::Sender::new(Arc::new(
        WebConfig::load(options.web_config_file.as_deref()).map_err(Error::Config)?,
    ));
    let state_dir = options.state_dir.as_ref().or(config.state_dir.as_ref());
    let mut state = state_dir
        .map(|folder| State::open(folder))
        .transpose()
        .map_err(Error::Environment)?;
    let listener = listen(options.listen.as_ref().unwrap_or(&config.listen)).await?;

    let (results, sources) = (Arc::new(Results::default()), Sources::new(&config));
    let stored = state
        .as_mut()
        .map(|state| state.restore(&sources))
        .unwrap_or_default();
    let mut supervisor = Supervisor::new(Arc::clone(&results), sources, options.shard);
    supervisor.start(&config, stored).await;

    let (reload_sender, mut reloads) = mpsc::channel::<Reload>(1);
    let routes = routes::routes(
        Arc::clone(&results),
        options.reload_by_http.then_some(reload_sender),
    );
    let mut tasks = JoinSet::new();
    tasks.spawn(Arc::clone(&results).publish());
    results.published().await;
    tasks.spawn(server::serve(listener, routes, web_config.subscribe()));
    let saver = state.map(|state| state.keep_saving(Arc::clone(&results), supervisor.sources()));

    loop {
        let reply = tokio::select! {
            signal = signals.next() => match signal {
                Signal::Stop => break,
                Signal::Reload => None,
            },
            Some(reply) = reloads.recv() => Some(reply),
        };
        let outcome = match reread(&config, &options) {
            Ok((config, web)) => {
                web_config.send_replace(Arc::new(web));
                supervisor.reload(&config).await;
                tracing::info!("reloaded the config");
                Ok(())
            }
            Err(reason) => {
                tracing::error!(reason, "cannot reload; the old config stays");
                Err(reason)
            }
        };
        results.note_reload(outcome.is_ok());
        if let Some(reply) = reply {
            let results = Arc::clone(&results);
            // The caller's next scrape is to show the outcome. It may also have hung up.
            tokio::spawn(async move {
                results.published().await;
                let _ = reply.send(outcome);
            });
        }
    }
    tracing::info!("stopping");
    if let Some(saver) = saver {
        saver.finish().await;
    }
    Ok(())
}

async fn listen(address: &str) -> Result<TcpListener, Error> {
    let failed = |error| {
        Error::Environment(format!(
            "cannot listen on {address}: {error}; choose another address with --listen"
        ))
    };
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    tracing::info!(%address, "listening");
    Ok(listener)
}

fn reread(at_start: &Config, options: &Options) -> Result<(Config, WebConfig), String> {
    let config = match &options.config_file {
        Some(path) => Config::load(path).map_err(|error| error.to_string())?,
        None => at_start.clone(),
    };
    if (&config.listen, &config.state_dir) != (&at_start.listen, &at_start.state_dir) {
        tracing::warn!("`listen` and `state_dir` change only on a restart");
    }
    Ok((config, WebConfig::load(options.web_config_file.as_deref())?))
}
