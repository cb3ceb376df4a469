//! The one error of every reader.

/// What is wrong with an input, in words for the person who wrote it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// Puts the place of the fault, such as a file or a key, before the message.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

/// Returns early with an [`Error`], formatted as by `format!`.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::input::Error::new(format!($($message)*)))
    };
}
pub(crate) use bail;
