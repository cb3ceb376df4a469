//! Why there are no observations.

/// No message holds a secret.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The source did not answer. What it said before still stands.
    #[error("{0}")]
    Unavailable(String),
    /// The source answered, and the config or the data is wrong.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// Puts the place of the fault before the message.
    pub(super) fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Unavailable(message) => Self::Unavailable(format!("{place}: {message}")),
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
        }
    }
}

impl From<crate::input::Error> for Error {
    fn from(error: crate::input::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}
