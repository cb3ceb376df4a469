//! What several commands need before their work begins.

use std::path::Path;

use super::failure::Failure;
use crate::config::Config;

pub fn load_config(path: &Path) -> Result<Config, Failure> {
    Config::load(path).map_err(|error| Failure::Usage(error.to_string()))
}

/// Drives `work` on a runtime of its own, so that commands without I/O do not pay for one.
pub fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Runtime(format!("cannot start worker threads: {error}")))?;
    let outcome = runtime.block_on(work);
    // A fit still under way on a blocking thread must not hold up the exit.
    runtime.shutdown_background();
    outcome
}
