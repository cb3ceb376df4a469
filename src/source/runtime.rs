//! The clock, locks and threads, as every source uses them.

use super::error::Error;

/// Unix seconds.
pub fn now() -> f64 {
    jiff::Timestamp::now().as_duration().as_secs_f64()
}

/// Locks a mutex whose data stays usable even if a holder panicked.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs work that takes a while on a thread where it holds up no request.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let interrupted = |_| Error::Unavailable("the read was interrupted".to_owned());
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(interrupted)?
}
