//! Why a question has no answer, and how to put it instead.

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl From<crate::queueing::Error> for Refusal {
    fn from(error: crate::queueing::Error) -> Self {
        Self(error.to_string())
    }
}
