//! Why a request got no answer, in words that hold no secret.

use crate::config::Url;
use crate::input::{excerpt, promql_duration};

#[derive(Debug)]
pub struct Fault {
    pub message: String,
    /// Asking again at once may work. It is false after a timeout, to spare a slow server.
    pub transient: bool,
}

impl Fault {
    pub fn lasting(message: impl ToString) -> Self {
        Self {
            message: message.to_string(),
            transient: false,
        }
    }

    pub fn unreachable(url: &Url, timeout: f64, error: reqwest::Error) -> Self {
        if error.is_timeout() && !error.is_connect() {
            let timeout = promql_duration(timeout);
            return Self::lasting(format!("{url} timed out after {timeout} (`timeout`)"));
        }
        let transient = !error.is_timeout() && !error.is_builder();
        let cause = innermost(&error.without_url());
        let hint = match cause.to_lowercase().contains("certificate") {
            true => "; check `tls_config`",
            false => "",
        };
        Self {
            message: format!("cannot reach {url}: {cause}{hint}"),
            transient: transient && hint.is_empty(),
        }
    }

    /// Puts the key at fault before the message.
    pub fn at(self, key: &str) -> Self {
        Self {
            message: format!("`{key}`: {}", self.message),
            ..self
        }
    }
}

impl From<crate::input::Error> for Fault {
    fn from(error: crate::input::Error) -> Self {
        Self::lasting(error)
    }
}

/// The innermost cause, which is the one that says what happened.
pub fn innermost(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |error| error.source()).last();
    excerpt(&innermost.unwrap_or(error).to_string(), 300)
}
