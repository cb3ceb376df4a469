//! Why one request failed, which decides what is tried next.

use reqwest::StatusCode;

use super::dialect::{self, Meaning};
use crate::config::Url;
use crate::source::Error;
use crate::source::http::{Fault, Response};

pub enum Failure {
    /// Worth another try.
    Transient(String),
    /// A shorter range may work.
    TooLarge(String),
    /// The server gave up on the query. A shorter range may work.
    TooSlow(String),
    /// The same request may work as a GET.
    Method(String),
    /// The same request may work with the API's own fields alone.
    Fields(String),
    /// The address does not serve this API to us.
    Refused(String),
    Final(Error),
}

impl Failure {
    /// Reads an answer that is an error.
    pub fn of(url: &Url, response: &Response, body: &[u8]) -> Self {
        let status = response.status();
        let json: serde_json::Value = serde_json::from_slice(body).unwrap_or_default();
        // Google's front end nests it.
        let error = json["error"].as_str().or(json["error"]["message"].as_str());
        let error = error.filter(|error| !error.is_empty());
        let message = match error {
            Some(error) => format!("{url} answered {status}: {}", response.quote(error)),
            None => response.unexpected(body),
        };
        let meaning = match json["errorType"].as_str() {
            Some("timeout") => Some(Meaning::TooSlow),
            Some("unavailable") => Some(Meaning::Outage),
            _ => None,
        };
        let meaning = dialect::meaning(error.unwrap_or(&String::from_utf8_lossy(body))).or(meaning);
        match (meaning, status.as_u16()) {
            (_, 401 | 404) => Self::Refused(message),
            (Some(Meaning::UnknownField), _) => Self::Fields(message),
            (Some(Meaning::TooMuch), _) => Self::TooLarge(message),
            (Some(Meaning::TooSlow), _) => Self::TooSlow(message),
            (_, 413 | 414 | 431) => Self::Final(Error::Invalid(message)),
            (_, 403 | 405 | 501) => Self::Method(message),
            (Some(Meaning::Outage), _) | (_, 408 | 429 | 499..=599) => Self::Transient(message),
            _ if error.is_some() && blames_the_query(status) => {
                Self::Final(Error::Invalid(message))
            }
            _ => Self::Refused(message),
        }
    }
}

fn blames_the_query(status: StatusCode) -> bool {
    matches!(status.as_u16(), 200 | 400 | 422)
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        match fault.transient {
            true => Self::Transient(fault.message),
            false => Self::Final(Error::Unavailable(fault.message)),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Transient(message)
            | Failure::TooSlow(message)
            | Failure::Method(message)
            | Failure::Fields(message)
            | Failure::Refused(message) => Self::Unavailable(message),
            Failure::TooLarge(message) => Self::Invalid(message),
            Failure::Final(error) => error,
        }
    }
}
