//! Why a network was not solved.

use super::method::Method;

/// Why a network was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value makes no sense, or lies past one of the [`limits`](super::limits).
    #[error("{field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// Where it is, such as `stations.db.demand`.
        field: String,
        /// What it has to be.
        reason: String,
    },
    /// The method does not fit this network, or would not finish.
    #[error("method `{method}` {reason}; use `{alternative}`")]
    #[non_exhaustive]
    Refused {
        /// The one that was asked for.
        method: Method,
        /// What stands in its way.
        reason: String,
        /// One that would answer.
        alternative: Method,
    },
}

impl Error {
    pub(super) fn invalid(field: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Invalid {
            field: field.into(),
            reason: reason.into(),
        }
    }

    pub(super) fn refused(method: Method, reason: impl Into<String>, alternative: Method) -> Self {
        Self::Refused {
            method,
            reason: reason.into(),
            alternative,
        }
    }

    /// Puts `path` before the name of an invalid field.
    pub(super) fn within(self, path: &str) -> Self {
        match self {
            Self::Invalid { field, reason } => Self::invalid(format!("{path}.{field}"), reason),
            other => other,
        }
    }
}

/// Refuses a `value` outside `least..=most`.
pub(super) fn within(field: &str, value: f64, least: f64, most: f64) -> Result<(), Error> {
    let reason = if value.is_nan() {
        "must be a number, not NaN".to_owned()
    } else if value < least && least == 0.0 {
        format!("must not be negative, but is {value:?}")
    } else if value < least {
        format!("must be at least {least:e}, but is {value:?}")
    } else if value > most {
        format!("the limit is {most}, but it is {value:?}")
    } else {
        return Ok(());
    };
    Err(Error::invalid(field, reason))
}
