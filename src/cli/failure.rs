//! How a command ends when it does not succeed.

/// Why a command did not finish. Each kind has its own exit code.
#[derive(Debug)]
pub enum Failure {
    /// A source or a system failed: exit 1.
    Runtime(String),
    /// Bad usage, config or model: exit 2.
    Usage(String),
    /// A scenario breaks the objective, and the caller asked to hear of it: exit 3.
    Breach(String),
    /// The reader of our output went away, as `head` does: exit 0, silently.
    ClosedPipe,
}
