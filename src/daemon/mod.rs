//! The daemon: refreshes every system on its interval, and serves the results.
//!
//! One `refresh` task for each configured system posts to the `board`. From that a snapshot is
//! published, and the `server` answers only from the snapshot, so no solver holds up a scrape.

mod board;
mod refresh;
mod server;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::task::JoinSet;

use self::board::Board;
use self::refresh::Refresher;
use crate::config::Config;
use crate::source::Sources;

/// Why the daemon could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// Runs until the process is told to stop.
pub async fn run(config: Config) -> Result<(), Error> {
    let stop =
        stop_signal().map_err(|error| Error(format!("cannot listen for signals: {error}")))?;
    let cannot_listen = |error| {
        Error(format!(
            "cannot listen on {}: {error}; choose another address with --listen",
            config.listen
        ))
    };
    let listener = TcpListener::bind(&config.listen)
        .await
        .map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;

    let sources = Sources::new(&config);
    sources.start_scraping();
    let board = Arc::new(Board::new(&config));
    let mut tasks = JoinSet::new();
    tasks.spawn(Arc::clone(&board).publish());
    for (place, system) in config.systems.iter().enumerate() {
        // Systems take turns through the interval, so that the source sees an even load.
        let turn = place as f64 / config.systems.len() as f64;
        let refresher = Refresher::new(system, sources.reader(system), Arc::clone(&board));
        tasks.spawn(refresher.run(config.interval, turn));
    }
    tracing::info!(%address, "listening on http://{address}");

    tokio::select! {
        served = axum::serve(listener, server::routes(board)) => served.map_err(|error| Error(format!("cannot serve: {error}"))),
        () = stop => {
            tracing::info!("stopping");
            Ok(())
        }
    }
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

/// Unix seconds.
fn now() -> f64 {
    jiff::Timestamp::now().as_duration().as_secs_f64()
}
